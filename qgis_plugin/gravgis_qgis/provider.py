"""The gravgis branch of the Processing toolbox."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import ToolAlgorithm
from .descriptions import GRID_FORMATS, ICON, TOOLS, VERSION


class GravgisProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "gravgis"

    def name(self) -> str:
        return "gravgis"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for tool in TOOLS:
            self.addAlgorithm(ToolAlgorithm(tool))

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        outputs = [p for tool in TOOLS for p in tool.parameters if p.kind == "output_layer"]
        endings = dict.fromkeys(ending for output in outputs for ending in output.formats)
        return [ending for ending in endings if ending not in GRID_FORMATS]

    def supportedOutputTableExtensions(self) -> list[str]:
        return self.supportedOutputVectorLayerExtensions()

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(GRID_FORMATS)

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        """A GeoPackage alone holds the style and the by-products, whatever QGIS's default."""
        return "gpkg"

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def isSupportedOutputValue(self, value: Any, parameter: Any, context: Any) -> tuple[bool, str]:
        """The engine judges, before any work: the formats differ from tool to tool."""
        return True, ""
