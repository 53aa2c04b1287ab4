"""The `means-from-grid` tool."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.areas import DEM_SIGMA_M, AreaOptions, Dem, DemSigma
from gravgis.tools.options.cells import CELL_SIGMA_MGAL, CellFilters
from gravgis.tools.options.grid_means import CovarianceSource, GridMethod, PublishedOptions
from gravgis.tools.options.outputs import ClusterOptions, LayerOrRasterOutput
from gravgis.tools.options.reading import RasterReading
from gravgis.tools.options.removal import ReferenceOptions
from gravgis.tools.options.sources import RasterSource
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from gravgis.results import Report


class _Options(
    AreaOptions,
    ReferenceOptions,
    RasterReading,
    CellFilters,
    PublishedOptions,
    ClusterOptions,
    LayerOrRasterOutput,
    total=False,
):
    """The options that other tools share."""


@tool("Area means from a grid", "Area means")
def means_from_grid(
    anomaly: Annotated[
        RasterSource,
        Param("Anomalies", "Cell means of the free-air anomaly in mGal, gaps allowed.", "raster"),
    ],
    *,
    dem: Dem = None,
    sigma: Annotated[
        float | RasterSource | None,
        Param(
            "Standard error (mGal)",
            "The cells' standard error in mGal: a number or a raster. "
            f"Default: the input's band sigma_mgal, else {CELL_SIGMA_MGAL:g}.",
            "number_or_raster",
            minimum=0,
        ),
    ] = None,
    method: Annotated[
        GridMethod, Param("Method", "adaptive is the most accurate; the others are published.")
    ] = "adaptive",
    sub_blocks: Annotated[
        bool,
        Param("Also write sub-blocks", "Add a layer with each block's 25 predicted sub-blocks."),
    ] = False,
    covariance: Annotated[
        CovarianceSource,
        Param(
            "Covariance",
            "Published methods: cruz-table-1, cruz-table-9, a result of the covariance tool, or a "
            "table of distance_km and covariance_mgal2. Default: estimated from the data.",
            "file",
            advanced=True,
        ),
    ] = None,
    dem_sigma: DemSigma = DEM_SIGMA_M,
    sigma_missing: Annotated[
        float | Sequence[float] | None,
        Param(
            "Missing-value codes of the errors",
            "A standard error that stands for no data, such as 99. May be repeated.",
            "number",
            many=True,
            advanced=True,
        ),
    ] = None,
    **options: Unpack[_Options],
) -> "GeoDataFrame | Report":
    """Estimate area means and their errors from a grid with gaps.

    Every block, cell or polygon gets its mean anomaly and standard error in mGal, the share of it
    that has data, its roughness and, with a DEM, its mean elevation. An area with no data is
    estimated too, and marked in `estimated_from`. Weights are true areas.

    A file of cell means from another gravgis tool needs no further option: its errors are used,
    and its cells with no observation of their own are left out.

    In Python the result is a GeoDataFrame or, with sub-blocks, a Report of both layers.

    Source: Cruz (1982), sections 4 to 20.
    """
    from gravgis import plots
    from gravgis.results import Report
    from gravgis.runtime.errors import OptionError
    from gravgis.runtime.reporting import note
    from gravgis.tools.steps import grid_means as steps
    from gravgis.tools.steps.areas import choose_areas, deliver_means
    from gravgis.tools.steps.cells import read_cells
    from gravgis.tools.steps.removal import reference_field
    from gravgis.tools.steps.shared_errors import with_shared_errors

    if sub_blocks and (options["cells"] is not None or options["polygons"] is not None):
        raise OptionError(
            "Only equal-area blocks have --sub-blocks: use --blocks, or leave it out."
        )
    settings = {**options, "covariance": covariance, "dem_sigma": dem_sigma}
    if method == "adaptive":
        steps.refuse_covariances(settings)
    inputs = {"dem": dem, "sigma": sigma, "sigma_missing": sigma_missing}
    cells = read_cells(anomaly, {**options, **inputs})
    areas = choose_areas(options, cells.anomaly.grid.bounds)
    reference = reference_field(options)
    residual = steps.without_reference(cells, reference)
    means, parts = steps.estimate_means(
        residual, areas, method, settings, with_sub_blocks=sub_blocks
    )
    if method == "adaptive":
        means = with_shared_errors(means, anomaly, cells, areas)
    frame = steps.means_layer(cells, areas, means, method, reference)
    report = Report(frame)
    if parts is not None:
        report.layers["sub_blocks"] = steps.sub_block_layer(cells, areas, parts, method, reference)
    note(
        f"Estimated {len(frame):,} {areas.kind} by {method}, {(frame['count'] == 0).sum():,} of "
        f"them without data; the median standard error is {frame['sigma_mgal'].median():.2f} mGal."
    )
    title = f"Mean free-air anomalies of {len(frame):,} {areas.kind} ({method})"
    columns = ["anomaly_mgal", "sigma_mgal"]
    report = deliver_means(areas, report, lambda: plots.layer_maps(frame, columns, title))
    return report if sub_blocks else report.main
