"""Whole numbers of as many words as it takes to hold any sum along a path without rounding.

A number is a row of an array. Its first word has the sign, and counts steps of `2**exponent`. Each
further word holds the next `BITS` bits. Ordinary floats need two words, and their whole range 36.
"""

import math
from typing import TypeAlias

import numpy as np

from distauction.core.kernel import inlined, kernel
from distauction.core.types import Array, Floats, Indices, Integers, Mask, frozen, signed, unsigned
from distauction.paths.network import FAR, INFINITE, LONGEST

Wide: TypeAlias = Integers

BITS = 60
_MASK = 2**BITS - 1
#: The layout of a float.
_FRACTION_BITS, _BIAS = 52, 1023


def to_wide(values: Array, is_open: Mask | None, terms: int) -> tuple[Wide, int]:
    """Return rows with room for sums of `terms` of the values, and their exponent.

    The first word of one that is not open is `INFINITE`.
    """
    if is_open is not None:
        values = np.where(is_open, values, 0)
    size, is_float = np.abs(values, dtype=np.float64), values.dtype.kind == "f"
    largest = float(size.max(initial=0))
    exponent = math.frexp(largest)[1] + terms.bit_length() - LONGEST.bit_length() + 1
    lowest = 0
    if is_float:
        smallest = size.min(initial=largest) or size.min(initial=largest, where=size > 0)
        lowest = math.frexp(smallest)[1] - _FRACTION_BITS - 1
    rows = np.empty((len(values), 1 + max(0, math.ceil((exponent - lowest) / BITS))), np.int64)
    _split(frozen(values.view(np.int64)), is_float, exponent, rows)
    if is_open is not None:
        rows[~is_open, 0] = INFINITE
    return frozen(rows), exponent


def take_rows(rows: Wide, places: Indices) -> Wide:
    """Do what `rows.take(places, axis=0)` does, in half the time."""
    taken = np.empty((len(places), rows.shape[1]), np.int64)
    _take(rows, places, taken)
    return frozen(taken)


def to_floats(rows: Wide, exponent: int) -> Floats:
    """Round to floats, which are infinite beyond their range."""
    values = np.empty(len(rows))
    _round_all(rows, exponent, values)
    return values


def reduced_floats(
    tails: Indices, heads: Indices, length: Wide, price: Wide, exponent: int
) -> Floats:
    """Return each arc's length plus its rise in price, rounded only once that is known."""
    values = np.empty(len(tails))
    _reduce(tails, heads, length, price, exponent, np.empty((1, price.shape[1]), np.int64), values)
    return values


@inlined
def sum_is_less(price: Wide, head: int, length: Wide, slot: int, tail: int) -> bool:
    """Whether an arc is downhill."""
    head, tail = unsigned(head), unsigned(tail)
    rise = price[head, 0] + length[slot, 0] - price[tail, 0]
    if price.shape[1] == 2:  # The usual case, without a branch that is hard to foretell.
        return rise + ((price[head, 1] + length[slot, 1] - price[tail, 1]) >> BITS) < 0  # type: ignore[no-any-return]
    for word in range(1, price.shape[1]):
        # The words to come add more than -1 of this word's units, and less than 2.
        if rise > 0 or rise < -1:
            break
        rise = (rise << BITS) + price[head, word] + length[slot, word] - price[tail, word]
    return rise < 0  # type: ignore[no-any-return]


@inlined
def set_to_sum(price: Wide, head: int, length: Wide, slot: int, tail: int) -> None:
    """Make an arc level by changing its tail's price."""
    head, tail, carry = unsigned(head), unsigned(tail), 0
    for word in range(price.shape[1] - 1, 0, -1):
        carry += price[head, unsigned(word)] + length[slot, unsigned(word)]
        price[tail, unsigned(word)], carry = carry & _MASK, carry >> BITS
    price[tail, 0] = price[head, 0] + length[slot, 0] + carry


@kernel
def _split(values: Integers, is_float: bool, exponent: int, rows: Wide) -> None:
    """The `values` are integers, or the bit patterns of floats."""
    for at in range(len(values)):
        digits, power = values[at], 0
        if is_float:
            field = (digits >> _FRACTION_BITS) & 0x7FF
            whole = digits & (2**_FRACTION_BITS - 1) | (2**_FRACTION_BITS if field else 0)
            digits, power = -whole if digits < 0 else whole, max(field, 1) - _BIAS - _FRACTION_BITS
        for word in range(rows.shape[1]):
            shift = power - exponent + BITS * word
            bits = digits << min(shift, BITS) if shift >= 0 else digits >> min(-shift, 63)
            rows[at, word] = bits & _MASK if word else bits


@kernel
def _take(rows: Wide, places: Indices, taken: Wide) -> None:
    for at in range(len(places)):
        for word in range(rows.shape[1]):
            taken[at, word] = rows[unsigned(places[at]), word]


@kernel
def _reduce(
    tails: Indices,
    heads: Indices,
    length: Wide,
    price: Wide,
    exponent: int,
    row: Wide,
    values: Floats,
) -> None:
    for arc in range(len(tails)):
        tail, head, carry = unsigned(tails[arc]), unsigned(heads[arc]), 0
        for word in range(price.shape[1] - 1, 0, -1):
            carry += length[arc, word] + price[head, word] - price[tail, word]
            row[0, word], carry = carry & _MASK, carry >> BITS
        row[0, 0] = length[arc, 0] + price[head, 0] - price[tail, 0] + carry
        values[arc] = _round(row, signed(0), exponent)


@kernel
def _round_all(rows: Wide, exponent: int, values: Floats) -> None:
    for at in range(len(rows)):
        values[at] = _round(rows, at, exponent)


@inlined
def _round(rows: Wide, at: int, exponent: int) -> float:
    lead, word, words = rows[at, 0], 1, rows.shape[1]
    if lead >= FAR:
        return np.inf
    # A word of 0 or -1 holds nothing but the sign.
    while word < words and -1 <= lead <= 0:
        lead, word, exponent = (lead << BITS) + rows[at, word], word + 1, exponent - BITS
    value = lead + (rows[at, word] / 2.0**BITS if word < words else 0.0)
    # Two factors, since the power of two alone may be no float.
    half = max(exponent >> 1, 1 - _BIAS)
    return value * _two_to(half) * _two_to(max(exponent - half, 1 - _BIAS))  # type: ignore[no-any-return]


@inlined
def _two_to(exponent: int) -> float:
    return np.int64((exponent + _BIAS) << _FRACTION_BITS).view(np.float64)
