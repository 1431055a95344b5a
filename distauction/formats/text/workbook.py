"""Excel workbooks, through openpyxl."""

import html
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

from distauction.core.errors import InputError
from distauction.core.extras import require
from distauction.formats.text.source import Source
from distauction.tables.numerals import UNCOMPUTED

#: Excel's own limit.
MAX_ROWS = 2**20
#: Empty cells before a far one cost the file nothing, so they are counted too.
MAX_CELLS = 50_000_000
#: The sheet that we write, whose names have no stray spaces.
OWN_SHEET = "Answer"
#: How a workbook spells the characters that XML cannot hold. openpyxl leaves them so.
_ESCAPED = re.compile(r"(?i)_x(00[01][0-9A-F]|FFF[EF])_")
_ANY_FORMULA = re.compile(rb"<f[ >/]|:f[ >/]")
_BARE_FORMULA = re.compile(rb"(?:</f>|<f [^>]{0,200}/>)\s*+(?!<v>[^<])|:f>")


class Sheet(NamedTuple):
    name: str
    #: The rows that are not blank, as text, and their numbers.
    rows: list[list[str]]
    lines: list[int]


def read_sheets(source: Source, wanted: str | None) -> list[Sheet]:
    """Return the `wanted` sheet, or all that are visible and hold something."""
    # With defusedxml present, openpyxl refuses XML entities.
    require("defusedxml", "excel", "reading .xlsx")
    openpyxl = require("openpyxl", "excel", "reading .xlsx")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            if wanted is None:
                chosen = [page for page in book.worksheets if page.sheet_state == "visible"]
            else:
                chosen = [page for page in book.worksheets if page.title.lower() == wanted.lower()]
            if not chosen:
                raise source.error(f"there is no sheet {wanted!r} among {book.sheetnames}")
            formulas = _formulas(source, openpyxl)
            sheets = [_read_sheet(source, page, formulas) for page in chosen]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever a damaged part runs into.
        cause = " ".join(str(error.__cause__ or error).split())[:200]
        raise source.error(f"it is not a readable .xlsx workbook ({cause})") from None
    return [sheet for sheet in sheets if sheet.rows] or sheets[:1]


def has_sheet(source: Source, name: str) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            listing = archive.read("xl/workbook.xml").decode()
    except Exception:  # Reading the sheet will say what is wrong.
        return True
    names = re.findall(r'<(?:\w+:)?sheet\s[^>]*?\bname="([^"]*)"', listing)
    return name.lower() in (html.unescape(each).lower() for each in names)


def _formulas(source: Source, openpyxl: Any) -> Any:
    """Return the workbook with its formulas, if some may never have been worked out.

    Programs that write workbooks store no value for a formula, or 0 and a request to calculate.
    """
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        names = archive.namelist()
        is_stale = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
            for name in names
            if name.endswith("workbook.xml")
        )
        pattern = _ANY_FORMULA if is_stale else _BARE_FORMULA
        if not any(pattern.search(archive.read(name)) for name in names if "worksheets/" in name):
            return None
    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True)
    return book, ((None, 0) if is_stale else (None,))


def _read_sheet(source: Source, page: Any, formulas: Any) -> Sheet:
    page.reset_dimensions()  # Writers often state them wrongly.
    written: Iterator[Any] = repeat(())
    if formulas is not None:
        formulas[0][page.title].reset_dimensions()
        written = formulas[0][page.title].iter_rows()
    sheet, n_cells, is_own = Sheet(page.title, [], []), 0, page.title == OWN_SHEET
    for line, row in enumerate(page.iter_rows(), 1):
        n_cells += len(row)
        if line > MAX_ROWS or n_cells > MAX_CELLS:
            raise source.error(
                f"sheet {page.title!r} is beyond the limit of {MAX_ROWS:,} rows "
                f"or {MAX_CELLS:,} cells"
            )
        texts = ["" if cell.value is None else _text(cell, is_own) for cell in row]
        for at, (cell, typed) in enumerate(zip(row, next(written), strict=False)):
            # A formula that came to an empty text keeps the type "str".
            if typed.data_type == "f" and cell.value in formulas[1] and cell.data_type != "str":
                texts[at] = UNCOMPUTED + typed.coordinate
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            sheet.rows.append(texts)
            sheet.lines.append(line)
    return sheet


def _text(cell: Any, is_exact: bool) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    # A postcode is often the number 7 in the format 000.
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(value)):
        return f"{value}0"  # Unlike the text 1.125, this number is surely not 1125.
    # In upper case, as Excel shows it, a rounded id is recognised later.
    if isinstance(value, float):
        return str(value).upper()
    text = str(value) if is_exact else str(value).strip()
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
