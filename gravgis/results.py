"""What tools return when the result is more than one layer."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray
    from affine import Affine
    from pandas import DataFrame
    from pyproj import CRS

    from gravgis.runtime.arrays import Floats


@dataclass(eq=False)
class Report:
    """A main layer with its by-products.

    In a GeoPackage `means.gpkg`, `main` is the layer `means` and `layers["x"]` is `means_x`.
    """

    main: DataFrame
    layers: dict[str, DataFrame] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    """Single figures by name, and fitted models."""
    provenance: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> DataFrame:
        return self.layers[name]


@dataclass(eq=False)
class Grid:
    """Named bands on one grid, with NaN for no data.

    A grid too large for memory is backed by a temporary file, and is used in the same way.
    """

    bands: dict[str, Floats]
    transform: Affine
    """From (column, row) to the CRS, with (0, 0) the outer corner of the first cell."""
    crs: CRS
    provenance: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Floats:
        return self.bands[name]

    @property
    def shape(self) -> tuple[int, int]:
        height, width = next(iter(self.bands.values())).shape
        return height, width

    def to_xarray(self) -> xarray.Dataset:
        """The bands with their cell centres as coordinates. Needs xarray."""
        import numpy as np
        import xarray

        t, (height, width) = self.transform, self.shape
        y, x = ("latitude", "longitude") if self.crs.is_geographic else ("y", "x")
        centres = {
            y: t.f + t.e * (np.arange(height) + 0.5),
            x: t.c + t.a * (np.arange(width) + 0.5),
        }
        attrs = {"crs": self.crs.to_wkt()}
        bands = {name: ((y, x), band, attrs) for name, band in self.bands.items()}
        return xarray.Dataset(bands, coords=centres, attrs=attrs)
