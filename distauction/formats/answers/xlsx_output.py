"""Write a table as an Excel workbook of one sheet, in which a name is text and never a formula.

The few parts that a workbook needs are written directly, a column at a time, which is many times
quicker than an object for each cell.
"""

import re
import zipfile
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.errors import InputError
from distauction.formats.answers.csv_output import format_numbers
from distauction.formats.text.workbook import OWN_SHEET
from distauction.tables.strings import text_buffers

#: Excel keeps 15 digits, so a longer id survives only as text.
_LONGEST_NUMBER = 10**15 - 1
_LONGEST_TEXT = 32_767
_BLOCK_ROWS = 2**16
#: What XML cannot hold, and an underscore that would look like the start of its escape.
_ESCAPED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_ROLES = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-"
_SHEET = "worksheets/sheet1.xml"
_PARTS = {"worksheet": _SHEET, "styles": "styles.xml", "sharedStrings": "sharedStrings.xml"}
#: Places in `cellXfs`. Number format 1 shows every digit, and 49 keeps an edited cell as text.
_GENERAL, _WHOLE, _TEXT, _HEADING = range(4)
_STYLES = (
    f"<styleSheet {_MAIN}><fonts>"
    '<font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>"
    '<cellXfs><xf xfId="0"/><xf xfId="0" numFmtId="1" applyNumberFormat="1"/>'
    '<xf xfId="0" numFmtId="49" applyNumberFormat="1"/><xf xfId="0" fontId="1" applyFont="1"/>'
    '</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews>"
)


def write_workbook(stream: BinaryIO, table: Any) -> None:
    """Write an Arrow table that fits a sheet."""
    strings: dict[str, int] = {}
    header = pa.RecordBatch.from_pydict({name: [name] for name in table.column_names})
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, content in _fixed_parts().items():
            book.writestr(name, _XML + content)
        with book.open(f"xl/{_SHEET}", "w") as sheet:
            sheet.write(_sheet_start(table).encode())
            sheet.write(_rows(header, 1, strings, _HEADING))
            line = 2
            for batch in filter(len, table.to_batches(_BLOCK_ROWS)):
                sheet.write(_rows(batch, line, strings, _TEXT))
                line += len(batch)
            sheet.write(b"</sheetData></worksheet>")
        items = "".join(map(_string_item, strings))
        book.writestr("xl/sharedStrings.xml", f"{_XML}<sst {_MAIN}>{items}</sst>")


def _fixed_parts() -> dict[str, str]:
    def relations(targets: dict[str, str]) -> str:
        listed = "".join(
            f'<Relationship Id="rId{at}" Type="{_ROLES}/{role}" Target="{target}"/>'
            for at, (role, target) in enumerate(targets.items(), 1)
        )
        return (
            f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'
        )

    kinds = "".join(
        f'<Override PartName="/xl/{part}" '
        f'ContentType="{_TYPES}officedocument.spreadsheetml.{kind}+xml"/>'
        for kind, part in {"sheet.main": "workbook.xml", **_PARTS}.items()
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{kinds}</Types>',
        "_rels/.rels": relations({"officeDocument": "xl/workbook.xml"}),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_ROLES}">'
        "<bookViews><workbookView/></bookViews>"
        f'<sheets><sheet name="{OWN_SHEET}" sheetId="1" r:id="rId1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": relations(_PARTS),
        "xl/styles.xml": _STYLES,
    }


def _sheet_start(table: Any) -> str:
    widths = []
    for at, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True), 1):
        longest = pc.max(pc.utf8_length(column.cast(pa.string()))).as_py() or 0
        width = min(max(longest, len(name), 8) + 2, 50)
        widths.append(f'<col min="{at}" max="{at}" width="{width}" customWidth="1"/>')
    corner = f"{_letters(table.num_columns - 1)}{table.num_rows + 1}"
    return (
        f'{_XML}<worksheet {_MAIN}><dimension ref="A1:{corner}"/>{_FROZEN_HEADER}'
        f"<cols>{''.join(widths)}</cols><sheetData>"
    )


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _rows(batch: Any, first_line: int, strings: dict[str, int], text_style: int) -> memoryview:
    lines = pa.array(np.arange(first_line, first_line + len(batch))).cast(pa.string())
    cells = [
        _joined(f'<c r="{_letters(at)}', lines, _contents(column, strings, text_style), "</v></c>")
        for at, column in enumerate(batch.columns)
    ]
    rows = _joined('<row r="', lines, '">', *(cell.fill_null("") for cell in cells), "</row>")
    starts, text = text_buffers(rows)
    return text[starts[0] : starts[-1]].data


def _joined(*pieces: Any) -> Any:
    return pc.binary_join_element_wise(*pieces, "")


def _contents(column: Any, strings: dict[str, int], text_style: int) -> Any:
    """Return each cell from the end of its address to the end of its value; null if it is empty."""
    texts, style, is_number = column.cast(pa.string()), _GENERAL, pa.repeat(False, len(column))
    if pa.types.is_floating(column.type):
        texts, is_number = format_numbers(column), pc.is_finite(column)
    elif pa.types.is_integer(column.type):
        size = pc.abs(column.cast(pa.float64(), safe=False))
        style, is_number = _WHOLE, pc.less_equal(size, _LONGEST_NUMBER)
    words = pc.if_else(is_number, None, texts).dictionary_encode()
    places = [str(strings.setdefault(word, len(strings))) for word in words.dictionary.to_pylist()]
    shared = pa.array(places, pa.string()).take(words.indices)
    return pc.coalesce(
        _joined(f'" s="{text_style}" t="s"><v>', shared), _joined(f'" s="{style}"><v>', texts)
    )


def _string_item(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"the name that starts {text[:20]!r} is longer than the {_LONGEST_TEXT:,} characters "
            "that Excel allows a cell; write .csv or .parquet"
        )
    escaped = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text).translate(_ENTITIES)
    return f'<si><t xml:space="preserve">{escaped}</t></si>'
