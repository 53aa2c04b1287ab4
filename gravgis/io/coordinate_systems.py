"""A CRS as a user gives it."""

from typing import TYPE_CHECKING, Any

from gravgis.runtime.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS


def horizontal_crs(given: Any, origin: str = "--crs") -> "CRS":
    """The horizontal part of a CRS, which PROJ can relate to longitude and latitude."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    from gravgis.areas.grids import WGS84, transformer

    try:
        crs = CRS.from_user_input(given.to_wkt() if hasattr(given, "to_wkt") else given)
        crs = crs.to_2d() if len(crs.axis_info) > 2 and not crs.is_geocentric else crs
        if crs.equals(WGS84, ignore_axis_order=True):
            return WGS84
        if crs.is_geographic or crs.is_projected:
            transformer(crs, WGS84)
            return crs
    except (ProjError, ValueError, TypeError):
        pass
    raise InputError(
        f"{origin} is {str(given)[:60]!r}, not a geographic or projected CRS of the Earth: "
        "give one with --crs, such as EPSG:32613."
    )


def is_undefined(crs: Any) -> bool:
    """GeoPackage has placeholders for no CRS, and GeoTIFF has local ones."""
    return (
        not crs or str(getattr(crs, "name", "")).startswith("Undefined") or "LOCAL_CS" in str(crs)
    )
