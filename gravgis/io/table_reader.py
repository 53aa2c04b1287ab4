"""Opens any table or vector layer as a DataFrame."""

from typing import Any

import geopandas
import pandas as pd


def read_table(source: Any, role: str) -> pd.DataFrame:
    """A file, `file.gpkg|layername=name` or a DataFrame; a GeoDataFrame if it has geometry."""
    if isinstance(source, pd.DataFrame):
        return source
    path, _, layer = str(source).partition("|layername=")
    if path.endswith(".csv"):
        return pd.read_csv(path)
    return geopandas.read_file(path, layer=layer or 0)
