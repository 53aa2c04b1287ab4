"""From the removal options to the fields that are removed and restored."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gravgis.areas.rasters import Raster
from gravgis.collocation.fields import KnownField
from gravgis.runtime.errors import OptionError
from gravgis.tools.options.removal import ReferenceOptions

if TYPE_CHECKING:
    from gravgis.tools.steps.reference_field import ReferenceField


def reference_field(options: ReferenceOptions) -> "ReferenceField | None":
    """The model that --reference names, less GRS80, with its zero-degree term."""
    if options.get("reference") is None:
        for name in ("max_degree", "epoch"):
            if options.get(name) is not None:
                flag = name.replace("_", "-")
                raise OptionError(f"--{flag} applies to a reference model: add --reference.")
        return None
    from gravgis.tools.steps.reference_field import load_reference

    return load_reference(options["reference"], options.get("max_degree"), options.get("epoch"))


def terrain_field(
    options: Mapping[str, Any], dem: Raster | None, reference: "ReferenceField | None"
) -> KnownField | None:
    """The attraction of the DEM's relief, beyond the Bouguer slab under each point.

    It reads `TerrainRemovalOptions`, and `method`, `density` and `below_sea_level` if given.
    """
    usual = "correction" if options.get("method") == "goad" and dem is not None else "none"
    kind = options.get("terrain") or usual
    if kind == "none":
        return None
    if dem is None:
        raise OptionError("--terrain needs elevations: add --dem.")
    from gravgis.tools.steps.terrain_field import removable_terrain

    return removable_terrain(kind, dem, options, reference.resolution_km if reference else None)
