"""From the removal options to the fields that are removed and restored."""

from typing import TYPE_CHECKING

from gravgis.areas.rasters import Raster
from gravgis.collocation.fields import KnownField
from gravgis.runtime.errors import OptionError
from gravgis.tools.options.removal import ReferenceOptions, TerrainRemovalOptions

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
    options: TerrainRemovalOptions, dem: Raster | None, reference: "ReferenceField | None"
) -> KnownField | None:
    """The attraction of the DEM's relief, beyond the Bouguer slab under each point."""
    if options.get("terrain", "none") == "none":
        return None
    if dem is None:
        raise OptionError("--terrain needs elevations: add --dem.")
    from gravgis.tools.steps.terrain_field import TerrainField

    return TerrainField.chosen(options, dem, reference)
