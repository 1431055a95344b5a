"""Turn whatever a caller passes into checked arrays of our own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.types import Array, Mask, frozen


def numbers(values: Any, name: str, size: int | None = None, item: str = "arc") -> Array:
    """Copy `values` into a read-only vector: int64 if they are integers, else float64.

    One number stands for `size` equal ones. NaN is refused, by the position of its `item`.
    """
    try:
        array = as_array(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim == 0 and size is not None:
        array = np.full(size, array)
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, but its shape is {array.shape}")
    if size is not None and len(array) != size:
        raise InputError(f"{name} needs one value for each {item} ({size}), but has {len(array)}")
    if np.ma.is_masked(values):
        refuse(np.ma.getmaskarray(values), lambda at: f"{name} of {item} {at} is masked")
    if array.dtype.kind == "f":
        refuse(np.isnan(array), lambda at: f"{name} of {item} {at} is NaN")
        return frozen(array.astype(np.float64))
    if array.dtype.kind not in "biu" or (array.dtype == np.uint64 and np.any(array >> 63)):
        _refuse_non_numbers(array if isinstance(values, np.ndarray) else values, name, item)
    return frozen(array.astype(np.int64))


def as_array(values: Any) -> Array:
    """As `np.asarray`, but objects become numbers, and a list of integers never becomes floats."""
    array = np.asarray(values)
    if array.dtype == object:
        array = np.array(values := array.tolist())
    # NumPy's common type for a uint64 and a signed integer is a float.
    is_suspect = array.dtype == np.float64 and array.size and isinstance(values, list | tuple)
    if is_suspect and all(isinstance(value, int | np.integer) for value in values):
        integers = [int(value) for value in values]
        return np.array(integers, np.int64 if max(integers) < 2**63 else object)
    return array


def _refuse_non_numbers(values: Any, name: str, item: str) -> None:
    for at, value in enumerate(np.atleast_1d(np.asarray(values, dtype=object)).tolist()):
        if not isinstance(value, int | float | np.integer | np.floating):
            raise InputError(f"{name} of {item} {at} is {value!r}, not a number")
        if not isinstance(value, float) and not -(2**63) <= value < 2**63:
            raise InputError(f"{name} of {item} {at} is {value}, beyond the limit of 2**63 - 1")


def refuse(bad: Mask, describe: Callable[[int], str]) -> None:
    """Raise an `InputError` about the first position that is `bad`, if any is."""
    if bad.any():
        raise InputError(describe(int(bad.argmax())))
