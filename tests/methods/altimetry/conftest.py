import numpy as np
import pytest

from gravgis.geodesy.sphere import cartesian_km
from gravgis.methods.altimetry.tracks import Tracks


@pytest.fixture(scope="session")
def as_tracks():
    """Makes Tracks of a table of ordered positions, and heights."""

    def make(table, heights, sigma_m=0.02):
        index = np.unique(table["pass"], return_inverse=True)[1]
        xyz = cartesian_km(table["longitude"], table["latitude"])
        return Tracks.along_passes(
            xyz, np.array(heights, float), np.full(len(xyz), sigma_m, float), index
        )

    return make
