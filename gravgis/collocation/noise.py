"""What a station's stated error means."""

import numpy as np

from gravgis.geodesy.points import Stations


def states_noise(stations: Stations) -> bool:
    """Whether the errors given are the whole noise, and not an extra that a few stations have."""
    sigma = stations.sigma_mgal
    return sigma is not None and bool(np.mean(sigma > 0) > 0.5 or not sigma.any())
