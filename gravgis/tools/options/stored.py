"""Keeping a fit for later."""

from typing import Annotated, TypedDict

from gravgis.tools.description import Param
from gravgis.tools.options.sources import FilePath


class StoredSurfaceOptions(TypedDict, total=False):
    save_surface: Annotated[
        FilePath | None,
        Param(
            "Stored surface",
            "Save the fit as a .gpkg. Give that file in place of the stations to predict or "
            "grid later, without fitting again.",
            "output_file",
            formats=("gpkg",),
            advanced=True,
        ),
    ]
