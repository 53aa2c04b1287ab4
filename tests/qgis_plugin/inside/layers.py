"""Makes layers as a user would, and describes those in the project."""

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsField,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant


def add_vector(
    source, provider="ogr", memory=False, subset="", select="", crs="", virtual=None, delete=""
):
    """Add a layer, and give its id. `select` and `delete` are expressions."""
    layer = QgsVectorLayer(source, "My layer: Ørsted/1", provider)
    assert layer.isValid(), source
    if memory:
        layer = layer.materialize(QgsFeatureRequest())
    if subset:
        assert layer.setSubsetString(subset)
    if select:
        layer.selectByExpression(select)
    if crs:
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for name, expression in (virtual or {}).items():
        layer.addExpressionField(expression, QgsField(name, QVariant.Double))
    if delete:
        layer.startEditing()
        layer.deleteFeatures([feature.id() for feature in layer.getFeatures(delete)])
    return QgsProject.instance().addMapLayer(layer).id()


def add_raster(source, crs="", no_data=None):
    layer = QgsRasterLayer(source, "My grid")
    assert layer.isValid(), source
    if crs:
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
    if no_data:
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(*no_data)])
    return QgsProject.instance().addMapLayer(layer).id()


def in_project():
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return {node.name(): described(node.layer()) | {"visible": node.isVisible()} for node in nodes}


def opened(source):
    """A file as QGIS shows it when it is dragged in."""
    raster = source.endswith((".tif", ".nc"))
    return described(QgsRasterLayer(source) if raster else QgsVectorLayer(source))


def described(layer):
    assert layer.isValid(), layer.source()
    renderer = layer.renderer()
    about = {"source": layer.source(), "renderer": renderer and renderer.type()}
    if isinstance(layer, QgsVectorLayer):
        about["rows"] = layer.featureCount()
        about["styled_by"] = renderer and sorted(renderer.usedAttributes(QgsRenderContext()))
        about["undrawn"] = renderer and _undrawn(layer)
        if about["renderer"] == "graduatedSymbol":
            about["breaks"] = [one.upperValue() for one in renderer.ranges()][:-1]
    elif about["renderer"] == "singlebandpseudocolor":
        about["range"] = [renderer.classificationMin(), renderer.classificationMax()]
    return about


def _undrawn(layer):
    """How many features have a value to be coloured by, yet fall in no class."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    count = 0
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        has_value = all(feature[name] != NULL for name in renderer.usedAttributes(context))
        count += has_value and not renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    return count
