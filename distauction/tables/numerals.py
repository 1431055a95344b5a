"""Read numbers as people write them: `1.5`, `1,5`, `1 234,5`, `1,234.5`, `$12`, `inf`.

One column has one decimal mark. Where its cells leave the mark open, nothing is guessed.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.errors import InputError
from distauction.core.types import Array, Mask

#: Makes the error for a cell, from its position and what is wrong with it ("is empty").
Complaint: TypeAlias = Callable[[int, str], InputError]

_CURRENCY = "[$€£¥]"
_GAPS = "[ '\u2019\u00a0\u202f\u2009]"
_SPACED = rf"^-?\d{{1,3}}({_GAPS}\d{{3}})+([.,]\d*)?$"
#: Stands for a workbook's formula that has no stored value, and is followed by the cell's name.
UNCOMPUTED = "#FORMULA!"
_CLOCK = (
    r"^(?:(?P<days>\d{1,9}) days?,? )?(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d)"
    r":(?P<seconds>[0-5]\d(?:[.,]\d{1,12})?)$"
)
_GROUPING = {".": ",", ",": "."}


def numeral(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_GROUPING[mark]}]\d{{3}})+"
    return rf"(?i)^-?((({grouped}|\d+)([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?|inf|infinity)$"


_LOOKS_NUMERIC = re.compile(
    rf"[-+−]?{_CURRENCY}? ?[-+−]?([.,]?\d(\d|[.,]|{_GAPS}(?=\d{{3}}))*(e[-+]?\d+)?|inf|infinity|∞)"
    rf"\s?{_CURRENCY}?|{UNCOMPUTED}\w+",
    re.IGNORECASE,
)


def is_number(text: str) -> bool:
    """Tell a number from a name, as when looking for a header."""
    return _LOOKS_NUMERIC.fullmatch(text) is not None


def is_clock(text: str) -> bool:
    return re.match(_CLOCK, text) is not None


def uncomputed(text: str) -> str:
    """Say what is wrong with a cell that starts with `UNCOMPUTED`."""
    return (
        f"is a formula with no stored value, in cell {text.removeprefix(UNCOMPUTED)}; "
        "open the workbook in a spreadsheet and save it"
    )


def parse_clocks(texts: Any, complain: Complaint) -> Array:
    """Convert `hh:mm:ss`, after any `2 days`, to seconds."""
    parts = pc.extract_regex(pc.utf8_trim_whitespace(texts.fill_null("")), _CLOCK)
    if (bad := mask(parts.is_null())).any():
        text = texts[int(bad.argmax())].as_py()
        fault = f"is {text[:40]!r}, but other cells are hh:mm:ss" if text else "is empty"
        raise complain(int(bad.argmax()), fault)
    seconds: Any = 0
    for name, unit in (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        digits = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
        seconds = seconds + unit * _cast(pc.utf8_lpad(digits, 1, "0"))  # type: ignore[operator]
    return seconds  # type: ignore[no-any-return]


def shown_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark, if some of the cells show one and none shows the other."""
    marks: set[str] = set()
    for text in texts:
        fits = [mark for mark in ".," if mark in text and re.match(numeral(mark), text)]
        marks.update(mark for mark in fits if not re.match(numeral(_GROUPING[mark]), text))
    return marks.pop() if len(marks) == 1 else None


def parse_numbers(
    texts: Any,
    complain: Complaint,
    *,
    empty: float | None = None,
    semicolons: bool = False,
    mark: str | None = None,
) -> Array:
    """Convert Arrow strings to int64 if all are integers that fit, and otherwise to float64.

    An empty cell stands for `empty`, or is an error. `semicolons` says that the cells were
    separated by those, as they are where the comma is the decimal mark. `mark` is the one that
    other columns show; it settles cells such as `1.200`.
    """
    points_in_doubt = semicolons or mark == ","
    values = None if texts.null_count else _cast(texts)
    if values is not None and not (points_in_doubt and values.dtype.kind == "f"):
        return values
    typed = pc.utf8_trim_whitespace(texts.fill_null(""))
    blank = mask(pc.equal(typed, ""))
    if blank.any() and empty is None:
        raise complain(int(blank.argmax()), "is empty")
    plain = pc.if_else(blank, "0", typed) if blank.any() else typed
    values = None if points_in_doubt else _cast(plain)
    if values is None:
        values = _cast(_standardise(plain, complain, semicolons, mark))
        assert values is not None
    return np.where(blank, empty, values) if empty is not None and blank.any() else values


def mask(flags: Any) -> Mask:
    return flags.to_numpy(zero_copy_only=False)  # type: ignore[no-any-return]


def _cast(texts: Any) -> Array | None:
    for kind in (pa.int64(), pa.float64()):
        with suppress(pa.ArrowInvalid):
            # Arrow is slow to fail, so try a few cells first.
            texts[:256].cast(kind)
            values: Array = texts.cast(kind).to_numpy(zero_copy_only=False)
            return None if kind == pa.float64() and np.isnan(values).any() else values
    return None


def _standardise(typed: Any, complain: Complaint, semicolons: bool, mark: str | None) -> Any:
    """Rewrite with a decimal point and nothing else, or raise about the first cell at fault."""

    def refuse(bad: Mask, fault: str) -> None:
        if bad.any():
            at = int(bad.argmax())
            text = typed[at].as_py()
            if text.startswith(UNCOMPUTED):
                raise complain(at, uncomputed(text))
            if re.fullmatch(r"\d+:\d\d", text):
                fault = "which could be hours or minutes; write it as hh:mm:ss"
            raise complain(at, f"is {text[:40]!r}, {fault}")

    texts = typed
    if pc.any(pc.match_substring_regex(texts, r"[^-0-9.,]")).as_py():
        texts = pc.replace_substring(pc.replace_substring(texts, "−", "-"), "∞", "inf")
        texts = pc.replace_substring_regex(texts, rf"^\+?(-?){_CURRENCY} ?|^\+", r"\1")
        texts = pc.replace_substring_regex(texts, f"{_GAPS}?{_CURRENCY}$", "")
        spaced = pc.match_substring_regex(texts, _SPACED)
        texts = pc.if_else(spaced, pc.replace_substring_regex(texts, _GAPS, ""), texts)
    point, comma = (mask(pc.match_substring_regex(texts, numeral(sign))) for sign in ".,")
    refuse(~point & ~comma, "not a number")
    if point.all() and comma.all() and mark is None:
        dotted, commas = (mask(pc.match_substring(texts, sign)) for sign in ".,")
        advice = "which could be a decimal or thousands; save it without thousands separators"
        if not semicolons:
            refuse(commas, f"{advice}, and with a decimal point")
        elif not dotted.all():
            refuse(dotted, f"{advice}, and with a decimal comma")
        mark = "," if commas.any() else "."
    elif mark is None or not (point.all() and comma.all()):
        mark = "." if point.sum() >= comma.sum() else ","
        refuse(
            ~(point if mark == "." else comma), f"but other cells have the decimal mark {mark!r}"
        )
    return pc.replace_substring(pc.replace_substring(texts, _GROUPING[mark], ""), ",", ".")
