"""What may be passed as an input."""

import os
from typing import TYPE_CHECKING, TypeAlias, Union

if TYPE_CHECKING:
    from pandas import DataFrame
    from rasterio import DatasetReader
    from xarray import DataArray

    from gravgis.results import Grid

FilePath: TypeAlias = str | os.PathLike[str]
TableSource: TypeAlias = Union[FilePath, "DataFrame"]
RasterSource: TypeAlias = Union[FilePath, "DatasetReader", "DataArray", "Grid"]
LayerSource: TypeAlias = TableSource | RasterSource
