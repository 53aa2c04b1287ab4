"""The covariance functions that Cruz (1982) prints, for 60-nautical-mile means."""

from typing import NamedTuple

from gravgis.covariances.models import CovarianceModel, Tabulated
from gravgis.geodesy.sphere import KM_PER_DEGREE

TABLE_SUB_BLOCK_DEG = 1.0


class ElevationCovariances(NamedTuple):
    """What Method E needs beside the anomalies' own covariance."""

    elevation: CovarianceModel
    """In m²."""
    cross: CovarianceModel
    """Between anomalies and elevations, in mGal·m."""
    centre_m: float | None
    """The elevation that counts as zero; None for each block's own mean."""


def _table(distance_deg: tuple[float, ...], covariance: tuple[float, ...]) -> Tabulated:
    return Tabulated(tuple(psi * KM_PER_DEGREE for psi in distance_deg), covariance)


TABLE_1 = _table(
    (0, 0.9796, 1.6201, 2.5081, 3.4661, 4.3769, 5.3623, 6.2280),
    (625, 382, 275, 207, 185, 176, 141, 109),
)
TABLE_9 = _table(
    (0, 0.9793, 1.6247, 2.5074, 3.4714, 4.3831, 5.3817, 6.2559),
    (4222, 1934, 769, 84, 17, 66, -229, -1797),
)
_TABLE_11_DEG = (0, 0.9803, 1.6214, 2.5079, 3.4644, 4.3780, 5.3677, 6.2205)
TABLE_11 = ElevationCovariances(
    # The variance is printed as 3576553; Table 11A's ratio, and its mean, need 2576553.
    _table(_TABLE_11_DEG, (2576553, 2041906, 1840109, 1556291, 1367771, 1217362, 1124613, 1117875)),
    _table(_TABLE_11_DEG, (8560, 5782, 4543, 3623, 3388, 2953, 2467, 3434)),
    centre_m=-4120.0,
)
TABLE_23 = ElevationCovariances(
    # The last distance is printed as 5.2456°, beside its 0.1090 radians.
    _table(
        (0, 0.9795, 1.6192, 2.5080, 3.4656, 4.3763, 5.3610, 6.2456),
        (535581, 346666, 174593, -25945, -185872, -310360, -421861, -474506),
    ),
    _table(
        (0, 0.9795, 1.6204, 2.5084, 3.4662, 4.3770, 5.3625, 6.2476),
        (6714, 3596, 1499, -596, -1782, -2424, -3037, -3842),
    ),
    centre_m=None,
)

ANOMALY_TABLES = {"cruz-table-1": TABLE_1, "cruz-table-9": TABLE_9}
ELEVATION_TABLES = {"cruz-table-11": TABLE_11, "cruz-table-23": TABLE_23}
