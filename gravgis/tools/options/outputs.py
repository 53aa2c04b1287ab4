"""Where a result goes, and where the work runs."""

from typing import TYPE_CHECKING, Annotated, TypedDict, Union

from gravgis.tools.description import Param, Parameter
from gravgis.tools.options.sources import FilePath

if TYPE_CHECKING:
    from distributed import Client

LAYER_FORMATS = ("gpkg", "geojson", "fgb", "parquet", "csv", "xlsx", "dat")
RASTER_FORMATS = ("tif", "tiff", "nc", "gri")
PLOT_FORMATS = ("png", "pdf", "svg", "jpg", "html")
_USUAL_FORMATS = {
    "output_layer": LAYER_FORMATS,
    "output_raster": RASTER_FORMATS,
    "output_plot": PLOT_FORMATS,
}


def formats_of(parameter: Parameter) -> tuple[str, ...]:
    """The extensions that an output may have; none where any will do."""
    return parameter.about.formats or _USUAL_FORMATS.get(parameter.kind, ())


class _Written(TypedDict, total=False):
    plot: Annotated[
        FilePath | None,
        Param("Figure", "Draw the result: .png, .pdf, .svg, .jpg or .html.", "output_plot"),
    ]
    overwrite: Annotated[
        bool,
        Param("Overwrite", "Replace an existing file, or layer of a GeoPackage.", default=False),
    ]


class _Layered(_Written, total=False):
    layer: Annotated[
        str | None,
        Param("Layer name", "The result's layer. Default: the file's name.", advanced=True),
    ]


class LayerOutput(_Layered, total=False):
    """For a result that is a layer or a table."""

    output: Annotated[
        FilePath | None,
        Param(
            "Result",
            "The result: .gpkg, .geojson, .fgb, .parquet, .csv, .xlsx or .dat (GRAVSOFT points).",
            "output_layer",
        ),
    ]


class RasterOutput(_Written, total=False):
    """For a result that is a grid."""

    output: Annotated[
        FilePath | None,
        Param("Grid", "The grid: .tif, .nc or .gri (GRAVSOFT).", "output_raster"),
    ]


class LayerOrRasterOutput(_Layered, total=False):
    """For a result that is a grid or a layer, as other options decide."""

    output: Annotated[
        FilePath | None,
        Param(
            "Result",
            "The result: .gpkg, .geojson, .fgb, .parquet, .csv, .xlsx or .dat; "
            "for cells and grids, .tif, .nc or .gri.",
            "output_layer",
            formats=LAYER_FORMATS + RASTER_FORMATS,
        ),
    ]


class ClusterOptions(TypedDict, total=False):
    """For a tool whose main work goes through `map_tiles`."""

    scheduler: Annotated[
        Union[str, "Client", None],
        Param(
            "Dask scheduler",
            "Run on a Dask cluster, such as tcp://host:8786. Default: local threads.",
            "text",
            advanced=True,
        ),
    ]
