"""Turns a tool's parameters into Processing's, from which QGIS draws its forms."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from .descriptions import Parameter, Tool

_SOURCE = QgsProcessing.SourceType
_SOURCE_TYPES = {
    # Any vector layer, since a table of coordinates has no geometry in QGIS.
    "points": _SOURCE.TypeVector,
    "polygons": _SOURCE.TypeVectorPolygon,
    "raster": _SOURCE.TypeRaster,
    "layer": _SOURCE.TypeMapLayer,
    "file": _SOURCE.TypeFile,
}
_PLAIN_WIDGETS = {
    "bounds": QgsProcessingParameterExtent,
    "crs": QgsProcessingParameterCrs,
    "raster": QgsProcessingParameterRasterLayer,
    "file": QgsProcessingParameterFile,
}
_VECTOR_KINDS = ("points", "polygons", "layer")
_NUMBER_KINDS = ("number", "integer", "number_or_raster", "number_or_column")
# Where the engine's help tells how to type what a form lets the user pick.
_FORM_HELP = {
    "bounds": "Which outputs to make; observations outside are still used. "
    "To cross 180°, go past it: 170,190,-30,-10 [EPSG:4326].",
    "output_plot": "The figure. As .html it is a report that also holds the run's account.",
}


def definitions(tool: Tool) -> Iterator[Definition]:
    """Inputs in the tool's order, then the main result, then the other outputs."""
    for parameter in sorted(tool.parameters, key=lambda p: (p.is_output, _output_rank(p))):
        main = _destination(parameter) if parameter.is_output else _input(tool, parameter)
        main.setHelp(_FORM_HELP.get(parameter.kind, parameter.help))
        made = [main, _companion(tool, parameter)] if parameter.companion else [main]
        for definition in made:
            if parameter.name == "overwrite" or (parameter.advanced and not parameter.is_output):
                definition.setFlags(definition.flags() | Definition.Flag.FlagAdvanced)
            yield definition


def _output_rank(parameter: Parameter) -> int:
    if not parameter.is_output or parameter.name == "output":
        return 0
    return 2 if parameter.kind == "output_plot" else 1


def _input(tool: Tool, p: Parameter) -> Definition:
    optional = p.default is None and (not p.required or p.companion is not None)
    if p.kind == "flag":
        # QGIS asks before replacing a file, and then every algorithm replaces it.
        default = bool(p.default) or p.name == "overwrite"
        return QgsProcessingParameterBoolean(p.key, p.label, default)
    if p.kind == "choice":
        return QgsProcessingParameterEnum(
            p.key, p.label, p.choices, p.many, p.default, optional, usesStaticStrings=True
        )
    if p.kind == "column":
        return _column(tool, p, p.key, p.label, optional)
    if p.many and p.kind in _SOURCE_TYPES:
        source = _SOURCE_TYPES[p.kind]
        return QgsProcessingParameterMultipleLayers(p.key, p.label, source, optional=optional)
    if p.kind in _VECTOR_KINDS:
        sources = [_SOURCE_TYPES["polygons" if p.kind == "polygons" else "points"]]
        return QgsProcessingParameterFeatureSource(p.key, p.label, sources, optional=optional)
    if p.kind in _PLAIN_WIDGETS:
        return _PLAIN_WIDGETS[p.kind](p.key, p.label, defaultValue=p.default, optional=optional)
    if p.kind in _NUMBER_KINDS and not p.many:
        return _number(p, optional)
    return _text(p, p.key, p.label, optional)


def _number(p: Parameter, optional: bool) -> Definition:
    types = QgsProcessingParameterNumber.Type
    number_type = types.Integer if p.kind == "integer" else types.Double
    number = QgsProcessingParameterNumber(p.key, p.label, number_type, p.default, optional)
    if p.minimum is not None:
        number.setMinimum(p.minimum)
    if p.maximum is not None:
        number.setMaximum(p.maximum)
    return number


def _text(p: Parameter, key: str, label: str, optional: bool) -> Definition:
    default: Any = p.default
    if p.kind == "distance":
        label += ", such as 500m, 10km or 2arcmin"
    if p.many:
        label += " (comma-separated)"
        default = ", ".join(map(str, default)) if isinstance(default, list) else default
    return QgsProcessingParameterString(key, label, default, optional=optional)


def _column(tool: Tool, p: Parameter, key: str, label: str, optional: bool) -> Definition:
    parent = tool.parent_of(p)
    if parent.many or parent.kind not in _VECTOR_KINDS:
        return _text(p, key, label, optional)
    default = p.default if p.kind == "column" else None
    return QgsProcessingParameterField(
        key, label, default, parent.key, allowMultiple=p.many, optional=optional
    )


def _companion(tool: Tool, p: Parameter) -> Definition:
    key = str(p.companion)
    if p.is_output:
        made = QgsProcessingParameterRasterDestination(
            key, f"{p.label} as a grid instead", optional=True, createByDefault=False
        )
        made.setHelp("For a result on cells or on a grid: write a raster in place of the layer.")
        return made
    if p.kind == "number_or_column":
        made = _column(tool, p, key, f"{p.label} from a column instead", optional=True)
    else:
        label = f"{p.label} from a raster instead"
        made = QgsProcessingParameterRasterLayer(key, label, optional=True)
    made.setHelp(f"Takes the place of “{p.label}”. {p.help}")
    return made


def _destination(p: Parameter) -> Definition:
    main = p.name == "output"
    settings = {
        "optional": not (main or p.required) or p.companion is not None,
        "createByDefault": main or p.required or p.kind == "output_plot",
    }
    if p.kind == "output_layer":
        return QgsProcessingParameterVectorDestination(p.key, p.label, **settings)
    if p.kind == "output_raster":
        return QgsProcessingParameterRasterDestination(p.key, p.label, **settings)
    # An HTML file is what reaches the Results Viewer, and the first filter is the default.
    formats = sorted(p.formats, key=lambda ending: ending != "html")
    filters = ";;".join(f"{ending.upper()} files (*.{ending})" for ending in formats)
    label = "Figure and report" if p.name == "plot" else p.label
    return QgsProcessingParameterFileDestination(p.key, label, filters, **settings)
