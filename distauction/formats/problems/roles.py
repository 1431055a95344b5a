"""What the headings and names in a table of costs say about its lines."""

import re
from collections.abc import Callable
from typing import TypeAlias

from distauction.core.errors import InputError
from distauction.tables.headings import DEMAND, SUPPLY, key, words
from distauction.tables.numerals import is_number

#: Receives a remark on how a file was understood, for a summary.
Tell: TypeAlias = Callable[[str], object]

#: The two sides of a transport problem, in the order of a matrix's axes.
AMOUNTS = ("supply", "demand")
_AMOUNT_WORDS = (
    {*SUPPLY, *"capacity capacities available availability stock output production".split()},
    {*DEMAND, *"requirement requirements required need needs needed".split()},
)
_AMOUNT_FILLERS = frozenset(
    "total max unit units qty quantity amount t tons tonnes kg pallets cases daily weekly monthly "
    "plant factory source warehouse customer market destination".split()
)
_MEMBERS = frozenset(
    "worker person agent employee staff driver student machine job task item row column col "
    "site store depot point node".split()
)
_ID_WORDS = frozenset("id ids uid no nr num number index idx".split())
#: One search for these spares most of a wide matrix's headings from being split into words.
_ID_PART = re.compile("|".join([*_ID_WORDS, "unnamed"]))
_AMOUNT_PART = re.compile("|".join({word[-4:] for usual in _AMOUNT_WORDS for word in usual}))
#: What people type where a pair is not allowed.
_PLACEHOLDERS = frozenset(["-", "--", "\u2013", "\u2014", "x", "×", "m", "na", "n/a", "#n/a"])


def tell_nobody(_: str) -> None:
    return None


def check_choice(value: str | None, known: tuple[str, ...], flag: str) -> None:
    if value is not None and value not in known:
        raise InputError(f"unknown {flag} {value!r}; choose from {', '.join(known)}")


def is_word(text: str) -> bool:
    return bool(text) and not is_number(text) and text.casefold() != "nan"


def mostly_words(texts: list[str]) -> bool:
    """Say whether these are names. One word among numbers is more likely a slip."""
    return 2 * sum(map(is_word, texts)) > sum(map(bool, texts))


def is_placeholder(text: str) -> bool:
    return text.casefold() in _PLACEHOLDERS


def is_id(heading: str) -> bool:
    """Recognise `Employee_ID`, `staff no`, `workerid`, `#` and pandas' `Unnamed: 0`."""
    if not _ID_PART.search(heading.casefold()) or not (found := words(heading[:200])):
        return heading == "#"
    is_joined = found[-1].endswith("id") and found[-1][:-2] in _MEMBERS
    return is_joined or found[-1] in _ID_WORDS or found[0] in ("id", "unnamed")


def without_id(heading: str) -> str:
    """Reduce `Worker ID` to `worker`."""
    kept = "".join(word for word in words(heading) if word not in _ID_WORDS and word != "name")
    return kept[:-2] if kept.endswith("id") and kept[:-2] in _MEMBERS else kept


def amount_side(name: str, *, loosely: bool = False) -> int | None:
    """Return 0 for a name that means supply and 1 for demand. `Supply room` does so `loosely`."""
    if not _AMOUNT_PART.search(name.casefold()):
        return None
    found = set(words(name[:200].partition("(")[0].partition("[")[0]))
    sides = [
        side
        for side, usual in enumerate(_AMOUNT_WORDS)
        if (found & usual and (loosely or found <= usual | _AMOUNT_FILLERS))
        or key(name[:200]) in usual
    ]
    return sides[0] if len(sides) == 1 else None


def filled(row: list[str]) -> list[str]:
    """Drop the empty cells at the end of a row."""
    return row[: next((at for at in range(len(row), 0, -1) if row[at - 1]), 0)]


def counts_up(texts: list[str]) -> bool:
    """Say whether these are consecutive whole numbers."""
    if not are_distinct_ids(texts):
        return False
    return [int(text) - int(texts[0]) for text in texts] == list(range(len(texts)))


def are_distinct_ids(texts: list[str]) -> bool:
    is_whole = all(text.isdecimal() and len(text) < 100 for text in texts)
    return is_whole and len(set(texts)) == len(texts)
