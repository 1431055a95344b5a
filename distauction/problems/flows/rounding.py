"""By how much a given amount may differ from the one that was meant.

Three thirds must fill a whole, though their floats do not. So an amount may move by its own
rounding, and no more. Whole numbers have none.
"""

import numpy as np

from distauction.core.types import Array, Floats, Integers, Mask

#: The rounding, as a share of the amount: of a float64 or a float32 after some arithmetic, and of a
#: float with few digits, which can hide only what was too small to change it.
DOUBLE, SINGLE, SHORT = 2.0**-44, 2.0**-22, 2.0**-52


def is_whole(values: Array) -> bool:
    """Return whether 64-bit integers hold the values exactly."""
    if values.dtype.kind == "i":
        return True
    return bool(np.all((values == np.rint(values)) & (np.abs(values) < 2**62)))


def is_counted(values: Array) -> bool:
    """Return whether the values are whole by intent. A float past 2**53 is whole in any case."""
    return is_whole(values) and (values.dtype.kind == "i" or np.abs(values).max(initial=0) < 2**53)


def rounding_of(amounts: Array) -> Floats:
    """Return each amount's rounding; 0 for an infinite one."""
    if amounts.dtype.kind == "i" or is_counted(amounts := np.where(np.isinf(amounts), 0, amounts)):
        return np.zeros(len(amounts))
    digits = binary_digits(amounts)
    # A graph keeps no dtype, nor does a text file, so a float32 is known by its digits.
    is_single: Mask = (digits >= 16) & (digits <= 24) & (np.modf(amounts)[0] * 8 % 1 != 0)
    if is_single.any() and digits.max() <= 24:
        is_single[:] = True
    rounding: Floats = np.select([is_single, digits > 40], [SINGLE, DOUBLE], SHORT)
    return rounding * np.abs(amounts)


def supply_rounding(supply: Array, capacity: Array | None) -> Floats:
    """Return each supply's rounding, which is more if it is what is left of a sum of amounts."""
    if not (rounding := rounding_of(supply)).any():
        return rounding
    others = np.abs(supply if capacity is None else np.append(supply, capacity[capacity < 2**53]))
    largest = others[binary_digits(others) > 40].max(initial=0)
    # 0.1 + 0.2 - 0.3 is as uncertain as its terms, and its last digit shows their size.
    digits = binary_digits(supply)
    last = np.ldexp(1.0 * (digits > 0), np.frexp(supply)[1] - digits)
    is_left = (digits < 45) & (last < min(2.0**-24, DOUBLE / 2**4 * largest))
    np.maximum(rounding, 2**8 * last * is_left, out=rounding)
    return rounding


def binary_digits(values: Floats) -> Integers:
    """Count the places from each finite value's first binary 1 to its last."""
    mantissa = np.ldexp(np.frexp(values)[0], 53).astype(np.int64)
    return np.where(mantissa, 54 - np.frexp(mantissa & -mantissa)[1], 0)
