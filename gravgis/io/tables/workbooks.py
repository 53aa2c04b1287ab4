"""Reads a sheet of an xlsx workbook."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import Any

from gravgis.io.provenance import PROVENANCE_KEY
from gravgis.io.sources import Source, reading_errors
from gravgis.io.tables.cell_table import CellTable, require_columns
from gravgis.io.tables.layer_choice import choose_layer
from gravgis.io.tables.layout import Row, find_layout
from gravgis.io.tables.numbers import looks_numeric

_SAMPLE_ROWS = 200


@contextmanager
def opened_workbook(source: Source) -> Iterator[Any]:
    import openpyxl

    with reading_errors(source.name, "a workbook"), warnings.catch_warnings():
        # It warns of styles and extensions that it would not save.
        warnings.filterwarnings("ignore", module="openpyxl")
        content = io.BytesIO(source.path.read_bytes())
        with closing(openpyxl.load_workbook(content, read_only=True, data_only=True)) as book:
            yield book


def read_sheet(source: Source) -> CellTable:
    """The sheet that the source names, or the only one that holds a table of numbers."""
    with opened_workbook(source) as book:
        sheets = [sheet for sheet in book.worksheets if sheet.title != PROVENANCE_KEY]
        if not source.layer:
            shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
            sheets = [sheet for sheet in shown if _holds_numbers(sheet)] or sheets[:1]
        rows = _rows(book[choose_layer(source, [sheet.title for sheet in sheets])])
        sample = list(islice(rows, _SAMPLE_ROWS))
        layout = find_layout(sample)
        require_columns(source.name, layout)
        # Notes beside a table do not shift its cells, as they would in text.
        data = (row[: layout.width] for row in chain(sample[layout.start :], rows))
        return CellTable.from_rows(source.name, layout, data)


def _holds_numbers(sheet: Any) -> bool:
    return any(_count(row) > 1 for row in islice(_rows(sheet), _SAMPLE_ROWS))


def _count(row: Row) -> int:
    return sum(map(looks_numeric, row))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record the wrong size.
    return ([_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # Three decimals alone could be read as thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", str(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return "" if cell is None else str(cell)
