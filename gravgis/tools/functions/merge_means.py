"""The `merge_means` tool."""

from collections.abc import Sequence
from typing import Annotated, Literal, Unpack

from gravgis.results import Report
from gravgis.runtime.reporting import record
from gravgis.tools.description import Param
from gravgis.tools.options.areas import Dem
from gravgis.tools.options.outputs import LayerOrRasterOutput
from gravgis.tools.options.sources import LayerSource
from gravgis.tools.registry import tool


@tool("Merge sets of means", "Area means")
def merge_means(
    sets: Annotated[
        Sequence[LayerSource],
        Param(
            "Sets of means",
            "Rasters, layers or tables with anomaly_mgal (or bouguer_mgal) and, where known, "
            "sigma_mgal, count, method_code and source.",
            "layer",
            many=True,
        ),
    ],
    *,
    rule: Annotated[
        Literal["smallest-error", "weighted", "precedence"],
        Param(
            "Where sets overlap, keep",
            "Keep the mean with the smallest error; weight independent means by their errors; "
            "or keep the mean whose method comes first.",
        ),
    ] = "smallest-error",
    precedence: Annotated[
        Sequence[str] | str | None,
        Param(
            "Order of precedence",
            "Method codes that come first, such as 9,M. The rest follow as C,A,M,S,3,4,9,8,6.",
            "text",
            advanced=True,
        ),
    ] = None,
    code: Annotated[
        Sequence[str] | str | None,
        Param(
            "Method code of each set",
            "The code of means that carry none, once for all sets or once for each. "
            "Default: 9, received; 6 is geophysically predicted.",
            "text",
            many=True,
        ),
    ] = None,
    sigma: Annotated[
        Sequence[float] | float | None,
        Param(
            "Error of each set (mGal)",
            "The error of means that state none, mGal, once for all sets or once for each.",
            "number",
            many=True,
            minimum=0,
        ),
    ] = None,
    name: Annotated[
        Sequence[str] | None,
        Param(
            "Source names",
            "The source of means that name none, once for each set. Default: the file's name.",
            "text",
            many=True,
            advanced=True,
        ),
    ] = None,
    conflict: Annotated[
        float,
        Param(
            "Conflict limit (standard errors)",
            "Flag an area where two means differ by more standard errors of their difference.",
            minimum=0,
            advanced=True,
        ),
    ] = 3.0,
    cells: Annotated[
        float | None,
        Param(
            "Cells (degrees)",
            "The size of the merged cells, and of those that a table gives by their centres. "
            "Default: the largest among the sets.",
            minimum=1 / 3600,
            maximum=180,
        ),
    ] = None,
    dem: Dem = None,
    **options: Unpack[LayerOrRasterOutput],
) -> Report:
    """Merge several sets of mean anomalies into one file of means.

    Each area keeps the method code and the source of its mean, and is flagged where the sets
    disagree beyond their stated errors. A mean predicted with no observation of its own (count 0)
    is used only where there is no other. Smaller cells are averaged into the larger ones that
    they fill (code A). The table `methods` counts the means by method.

    Source: DMAAC (1973), Part I, sections 3 to 7 and Table 1.
    """
    from gravgis.methods.dmaac.merging import merge
    from gravgis.tools.steps import merging
    from gravgis.tools.steps.mean_sets import method_code, read_mean_set
    from gravgis.tools.steps.merged_result import deliver_merged
    from gravgis.tools.steps.shared_errors import recorded_correlation

    order = precedence.split(",") if isinstance(precedence, str) else precedence or ()
    first = [method_code(one, "--precedence") for one in order]
    codes = [method_code(one, "--code") for one in merging.for_each_set(code, len(sets), "--code")]
    sigmas = merging.for_each_set(sigma, len(sets), "--sigma")
    names = merging.source_names(sets, name)
    complete = [
        merging.completed(read_mean_set(source, label, cells), own_code, own_sigma, dem)
        for source, label, own_code, own_sigma in zip(sets, names, codes, sigmas, strict=True)
    ]
    record(cell_error_correlation=max(map(recorded_correlation, sets)))
    areas, rows = merging.on_common_areas(complete, cells)
    return deliver_merged(areas, rows, merge(rows, rule, list(filter(None, first)), conflict))
