"""Writes a figure as an image, or as a page that holds it."""

import base64
import html
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from gravgis.io.destinations import replacing
from gravgis.io.provenance import provenance_text

_DOTS_PER_INCH = 170
_DESCRIPTION_KEYS = {
    ".png": "Description",
    ".html": "Description",
    ".svg": "Description",
    ".pdf": "Subject",
}


def write_figure(
    path: Path, figure: Figure, title: str, provenance: Mapping[str, Any] | None = None
) -> None:
    key = _DESCRIPTION_KEYS.get(path.suffix.lower())
    about: dict[str, Any] = (
        {"metadata": {key: provenance_text(provenance)}} if key and provenance else {}
    )
    with replacing(path) as temporary:
        if path.suffix.lower() != ".html":
            figure.savefig(temporary, dpi=_DOTS_PER_INCH, **about)
            return
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, **about)
        name, data = html.escape(title), base64.b64encode(image.getvalue()).decode()
        temporary.write_text(
            f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>{name}</title>\n'
            f'<img alt="{name}" style="max-width:100%" src="data:image/png;base64,{data}">\n',
            encoding="utf-8",
        )
