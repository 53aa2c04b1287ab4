"""The `predict` tool."""

from typing import TYPE_CHECKING, Annotated, Unpack

from gravgis.tools.description import Param
from gravgis.tools.options.outputs import LayerOutput
from gravgis.tools.options.sources import TableSource
from gravgis.tools.options.stations import FittingOptions, MethodOption, StationSource
from gravgis.tools.options.stored import StoredSurfaceOptions
from gravgis.tools.registry import tool

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class PredictOptions(FittingOptions, StoredSurfaceOptions, LayerOutput, total=False):
    pass


@tool("Predict at points", "Stations")
def predict(
    stations: StationSource,
    *,
    at: Annotated[
        TableSource,
        Param("Predict at", "Where to predict: positions, and heights if known.", "points"),
    ],
    method: MethodOption = None,
    **options: Unpack[PredictOptions],
) -> "GeoDataFrame":
    """Predict gravity anomalies at points, each with its standard error.

    The points keep their rows and columns, and gain anomaly_mgal, its standard error sigma_mgal,
    and noise_mgal: a new measurement there would differ by √(sigma² + noise²). A point without a
    height takes the DEM's; failing that, it is predicted without heights and its error is wider.

    Source: least-squares collocation (Moritz 1972), in overlapping patches.
    """
    from gravgis import plots
    from gravgis.tools.steps.delivery import deliver_layer
    from gravgis.tools.steps.station_points import predict_points

    frame = predict_points(stations, at, {**options, "method": method})
    shown = ["anomaly_mgal", "sigma_mgal"]
    return deliver_layer(frame, lambda: plots.layer_maps(frame, shown, "Predicted anomalies"))
