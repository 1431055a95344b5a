"""Names for the kinds of array that the package passes around."""

from collections.abc import Hashable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: Positions of nodes or arcs. 32 bits halve the memory traffic of every search.
Indices: TypeAlias = NDArray[np.int32]
#: Lengths, prices and flows on a fixed-point grid.
Integers: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
#: A node as the user named it.
Node: TypeAlias = Hashable

#: The most nodes, or arcs, in a graph: a residual network's two slots per arc still fit 32 bits.
MAX_SIZE = 2**30 - 1

#: Wrap an index in this in a hot loop, and Numba leaves out its test for a negative one.
#: Wrap last: arithmetic that mixes it with a signed integer gives a float.
unsigned: Any = np.uint64
#: Widens a 32-bit value, so that a kernel's variable or argument keeps one type.
signed: Any = np.int64

ArrayT = TypeVar("ArrayT", bound=Array)
TupleT = TypeVar("TupleT", bound=tuple[Array, ...])


def frozen(array: ArrayT) -> ArrayT:
    """Make an array of our own read-only, and return it.

    Numba compiles a kernel again for read-only arguments, and Ray's shared arrays are read-only.
    Freezing everything that a kernel only reads lets threads and actors use one compiled copy.
    """
    array.flags.writeable = False
    return array


def all_frozen(arrays: TupleT) -> TupleT:
    """Make each array of a named tuple read-only, and return the tuple."""
    for array in arrays:
        frozen(array)
    return arrays
