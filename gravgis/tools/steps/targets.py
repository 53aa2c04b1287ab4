"""Which kind of result is wanted, from a tool that can give points, areas or a grid."""

from collections.abc import Mapping
from typing import Any

from gravgis.runtime.errors import OptionError, OutputError
from gravgis.tools.steps.delivery import wants_raster
from gravgis.tools.steps.run import current_run

GRID = "--spacing"


def chosen_target(
    choices: Mapping[str, Any], options: Mapping[str, Any], default: str | None = None
) -> str:
    """The one of `choices`, or GRID, that was given. The output's format must suit it."""
    given = [flag for flag, value in choices.items() if value is not None]
    layout = [name for name in ("spacing", "like") if options.get(name) is not None]
    given += [f"--{name}" for name in layout[:1]]
    if len(given) > 1:
        raise OptionError(f"{' and '.join(given)} each say where to compute: give only one.")
    target = GRID if layout else given[0] if given else default
    if target is None:
        raise OptionError(f"Nothing says where to compute: give {', '.join(choices)} or {GRID}.")
    if target != GRID and options.get("output_crs") is not None:
        raise OptionError(f"--output-crs applies to a grid: add {GRID}, or leave it out.")
    if target in ("POINTS", "--at") and options.get("bounds") is not None:
        raise OptionError(f"--bounds does not apply to {target}: leave it out.")
    output = current_run().path("output")
    if output is not None and target != "--cells" and wants_raster() != (target == GRID):
        kind, ending = ("a grid", ".tif") if target == GRID else ("a layer", ".gpkg")
        raise OutputError(f"This result is {kind}: name a {ending} instead of {output}.")
    return target
