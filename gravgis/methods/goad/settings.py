"""The method's constants."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GoadSettings:
    """The paper's values, but for the overlap and the limits, which it does not print."""

    tile_deg: float = 0.5
    start_deg: float = 0.1
    """The spacing of the grid whose nearest stations are the first choice: 6′, or 3′."""
    tolerance_mgal: float = 4.0
    least_noise_mgal: float = 2.0
    """The accuracy that section 3 gives for the terrain corrections."""
    overlap: float = 0.2
    """How far beyond each side a tile takes stations, as a share of its size."""
    most_rounds: int = 10
    most_stations: int = 500
    fewest_stations: int = 10
    """A tile with fewer has no statistics of its own, and borrows the nearest stations."""
