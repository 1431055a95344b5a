"""Names that are one node written in two ways: `2` and `2.0`, or `Zürich` and `zurich`."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distauction.core.types import Mask
from distauction.tables.numerals import mask

#: pandas writes whole numbers so once their column has had a gap. Floats hold 15 digits.
POINTED = r"^(0|-?[1-9]\d{0,14})\.0+$"
#: R writes round numbers so, among others that it writes in full.
ROUND = r"^[1-9](\.\d{1,9})?[eE]\+(0\d|1[0-4])$"


def respelt(names: Any, used: Mask) -> Any | None:
    """Return the distinct `names` with a program's floats written as the integers that they are.

    That is safe only where each column keeps to one spelling. Otherwise return None.
    `used` has a row for each column, which marks the names in it.
    """
    pointed, rounded = (mask(pc.match_substring_regex(names, form)) for form in (POINTED, ROUND))
    is_pointed = [(pointed | ~column).all() for column in used]
    is_mixed = any(
        (pointed & column).any() and not whole
        for column, whole in zip(used, is_pointed, strict=True)
    )
    odd = rounded | (pointed & (not is_mixed and not all(is_pointed)))
    if not odd.any():
        return None
    values = pc.if_else(odd, names, "0").cast(pa.float64()).to_numpy()
    odd &= values == np.floor(values)
    plain = pc.if_else(odd, pa.array(values.astype(np.int64)).cast(names.type), names)
    is_clear = all(len(plain.filter(column).unique()) == column.sum() for column in used)
    return plain if is_clear and odd.any() else None


def may_hold_floats(names: Any, text: bytes) -> bool:
    """Spare most tables the search of every name. `text` is all their bytes."""
    if b"+" in text or b"." not in text:
        return b"+" in text
    ending = names.filter(pc.ends_with(names, "0"))
    return bool(pc.any(pc.match_substring_regex(ending, POINTED)).as_py())


def all_pointed(names: Any) -> bool:
    """Say whether every name is a whole number written as `7.0`."""
    return all(
        pc.all(pc.match_substring_regex(some, POINTED)).as_py() for some in (names[:9], names)
    )


def look_alikes(names: Any, text: bytes) -> tuple[str, str] | None:
    """Return two distinct Arrow strings that differ only in spelling. `text` is all their bytes."""
    forms = names
    if not text.isascii():
        forms = pc.utf8_lower(_without_accents(forms))
    elif not (text.islower() or text.isupper()):
        # Names that all keep to one pattern of capitals cannot differ in case alone.
        if not pc.ascii_title(names).equals(names):
            forms = pc.ascii_lower(forms)
    if b" " in text and not (trimmed := pc.utf8_trim_whitespace(forms)).equals(forms):
        forms = trimmed
    if may_hold_floats(names, text):
        forms = _plain_numbers(forms)
    if pc.any(pc.starts_with(forms, "0")).as_py():
        forms = pc.replace_substring_regex(forms, r"^0+(\d+)$", r"\1")
    if forms is names or forms.equals(names):
        return None
    codes = forms.dictionary_encode().indices.to_numpy()
    # Codes count up in order of appearance, until one comes again.
    if not (again := codes != np.arange(len(codes))).any():
        return None
    return names[int(codes[again.argmax()])].as_py(), names[int(again.argmax())].as_py()


def _without_accents(names: Any) -> Any:
    """Decompose, and drop U+0300 to U+033F: the two-byte sequences that start with 0xCC."""
    _, offsets, data = pc.utf8_normalize(names.cast(pa.large_string()), "NFKD").buffers()
    starts = np.frombuffer(offsets, np.int64, len(names) + 1)
    text = np.frombuffer(data, np.uint8, starts[-1])
    marks, kept = np.flatnonzero(text == 0xCC), np.ones(len(text), np.bool_)
    kept[marks] = kept[marks + 1] = False
    buffers = pa.py_buffer(starts - 2 * marks.searchsorted(starts)), pa.py_buffer(text[kept])
    return pa.LargeStringArray.from_buffers(len(names), *buffers).cast(names.type)


def _plain_numbers(names: Any) -> Any:
    odd = pc.match_substring_regex(names, f"{POINTED}|{ROUND}")
    if not pc.any(odd).as_py():
        return names
    values = pc.if_else(odd, names, "0").cast(pa.float64()).to_numpy()
    return pc.if_else(odd, pa.array(values.astype(np.int64)).cast(names.type), names)
