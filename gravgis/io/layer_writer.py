"""Writes layers and tables."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyogrio
from pandas import DataFrame

from gravgis.io.destinations import replacing
from gravgis.io.provenance import PROVENANCE_KEY


def write_layers(
    path: Path,
    layers: Mapping[str, DataFrame],
    provenance: Mapping[str, Any],
    styled_by: Mapping[str, str],
) -> None:
    """Write layers by name, the main one first. `styled_by` names the column that colours each."""
    with replacing(path) as temporary:
        for name, frame in layers.items():
            if path.suffix == ".csv":
                frame.drop(columns="geometry", errors="ignore").to_csv(temporary, index=False)
                break
            metadata = {PROVENANCE_KEY: json.dumps(provenance)}
            pyogrio.write_dataframe(frame, temporary, layer=name, layer_metadata=metadata)
