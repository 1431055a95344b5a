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
_FLOAT_BITS = 53


def to_wide(values: Array, is_open: Mask, terms: int) -> tuple[Wide, int]:
    """Return rows with room for sums of `terms` of the values, and their exponent.

    The first word of one that is not open is `INFINITE`.
    """
    values = np.where(is_open, values, 0)
    size = np.abs(values, dtype=np.float64)
    largest = float(size.max(initial=0))
    exponent = math.frexp(largest)[1] + terms.bit_length() - LONGEST.bit_length() + 1
    if values.dtype.kind == "i":
        digits, power, lowest = values, np.zeros(len(values), np.int32), 0
    else:
        fraction, power = np.frexp(values)
        digits, power = (fraction * 2.0**_FLOAT_BITS).astype(np.int64), power - _FLOAT_BITS
        lowest = math.frexp(size.min(initial=largest, where=size > 0))[1] - _FLOAT_BITS
    rows = np.empty((len(values), 1 + max(0, math.ceil((exponent - lowest) / BITS))), np.int64)
    _split(digits, power, exponent, rows)
    rows[~is_open, 0] = INFINITE
    return frozen(rows), exponent


def to_floats(rows: Wide, exponent: int) -> Floats:
    """Round to floats, which are infinite beyond their range."""
    fraction, power = np.empty(len(rows)), np.empty(len(rows), np.int32)
    _leading_words(rows, exponent, fraction, power)
    with np.errstate(over="ignore"):
        return np.ldexp(fraction, power, out=fraction)


@inlined
def sum_is_less(price: Wide, head: int, length: Wide, slot: int, tail: int) -> bool:
    """Whether an arc is downhill. The first words nearly always tell."""
    head, tail = unsigned(head), unsigned(tail)
    rise = price[head, 0] + length[slot, 0] - price[tail, 0]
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
        carry += price[head, word] + length[slot, word]
        price[tail, word], carry = carry & _MASK, carry >> BITS
    price[tail, 0] = price[head, 0] + length[slot, 0] + carry


@kernel
def reduce_lengths(
    tails: Indices, heads: Indices, length: Wide, price: Wide, reduced: Wide
) -> None:
    """Fill in each arc's length plus its rise in price."""
    for arc in range(len(tails)):
        tail, head, carry = unsigned(tails[arc]), unsigned(heads[arc]), 0
        for word in range(price.shape[1] - 1, 0, -1):
            carry += length[arc, word] + price[head, word] - price[tail, word]
            reduced[arc, word], carry = carry & _MASK, carry >> BITS
        reduced[arc, 0] = length[arc, 0] + price[head, 0] - price[tail, 0] + carry


@kernel
def _split(digits: Integers, power: Indices, exponent: int, rows: Wide) -> None:
    for at in range(len(digits)):
        for word in range(rows.shape[1]):
            shift = power[at] - exponent + BITS * word
            bits = digits[at] << min(shift, BITS) if shift >= 0 else digits[at] >> min(-shift, 63)
            rows[at, word] = bits & _MASK if word else bits


@kernel
def _leading_words(rows: Wide, exponent: int, fraction: Floats, power: Indices) -> None:
    words = rows.shape[1]
    for at in range(len(rows)):
        lead, word = signed(rows[at, 0]), 1
        # A word of 0 or -1 holds nothing but the sign.
        while word < words and -1 <= lead <= 0:
            lead, word = (lead << BITS) + rows[at, word], word + 1
        rest = rows[at, word] / 2.0**BITS if word < words else 0.0
        fraction[at] = np.inf if rows[at, 0] >= FAR else lead + rest
        power[at] = exponent - BITS * (word - 1)
