"""The gravgis tools in QGIS.

The engine's libraries bring their own GDAL and PROJ, which would crash QGIS. So this package
imports only `qgis` and the standard library, and runs the engine as a separate process.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import GravgisPlugin

    return GravgisPlugin(iface)
