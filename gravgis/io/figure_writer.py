"""Writes a figure as an image, or as a page that holds it."""

import base64
import html
import io
from pathlib import Path

from matplotlib.figure import Figure

from gravgis.io.destinations import replacing

_DOTS_PER_INCH = 170


def write_figure(path: Path, figure: Figure, title: str) -> None:
    with replacing(path) as temporary:
        if path.suffix.lower() != ".html":
            figure.savefig(temporary, dpi=_DOTS_PER_INCH)
            return
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
        name, data = html.escape(title), base64.b64encode(image.getvalue()).decode()
        temporary.write_text(
            f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>{name}</title>\n'
            f'<img alt="{name}" style="max-width:100%" src="data:image/png;base64,{data}">\n',
            encoding="utf-8",
        )
