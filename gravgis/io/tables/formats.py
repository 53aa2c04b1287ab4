"""Tells a file's format by its content, since names mislead."""

import re
from typing import Literal, TypeAlias

from gravgis.io.sources import Source
from gravgis.io.tables import content

Format: TypeAlias = Literal["text", "workbook", "parquet", "vector", "netcdf", "raster", "binary"]
_MAGIC: dict[tuple[bytes, ...], Format] = {
    (b"PAR1",): "parquet",
    (b"SQLite format 3\0", b"fgb\x03", b"\0\0\x27\x0a"): "vector",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"): "netcdf",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"DSAA", b"DSBB", b"DSRB"): "raster",
}
_VECTOR_ENDINGS = (".geojson", ".dbf", ".mif", ".gmt", ".dxf", ".ods", ".kmz", ".gdb")
# ESRI, GRASS, GDAL's VRT, the geoid service's ISG, Geosoft's GXF and ZMap.
_RASTER_TEXT = re.compile(
    rb"\s*(ncols\s+\d+\s|north:\s|<VRTDataset)|.*?begin_of_head.*?ISG format|.*?#GRID\s"
    rb"|(![^\n]*\n)*@[^\n]*,\s*GRID\s*,",
    re.IGNORECASE | re.DOTALL,
)
_VECTOR_TEXT = re.compile(rb'\s*(\x1e?\{\s*"|<\?xml|<(kml|gpx|OGRVRT))')


def format_of(source: Source) -> Format:
    suffix, members = source.path.suffix.lower(), content.zip_members(source)
    if "xl/workbook.xml" in members:
        return "workbook"
    if any(name.lower().endswith((".shp", ".gdbtable")) for name in members):
        return "vector"
    if suffix in _VECTOR_ENDINGS:
        return "vector"
    start = content.head(source).removeprefix(b"\xef\xbb\xbf")
    for magics, found in _MAGIC.items():
        if start.startswith(magics):
            return found
    if _RASTER_TEXT.match(start[:8192]):
        return "raster"
    if _VECTOR_TEXT.match(start) or start.lower().startswith(b"!table"):
        return "vector"
    return "text" if content.is_text(start) else "binary"
