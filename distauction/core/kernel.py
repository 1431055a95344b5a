"""Decorators that compile a function with Numba and cache it safely.

Kernels release the GIL and never use fast-math. One that can run long takes a budget of work and
keeps its state in arrays, so that its caller can see Ctrl-C, a time limit or a message in between.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from distauction.core.numba_internals import dispatcher_for
from distauction.core.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

#: As a constant, this also puts this file into every kernel's digest.
OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that neither makes nor returns arrays.

    Without them Numba need not count references, which otherwise costs two atomic operations for
    every array in every named tuple that a hot loop passes on.
    """
    return _compile(function, allocates=False)


def inlined(function: Function) -> Function:
    """Compile a small `kernel` into each of its callers."""
    return _compile(function, allocates=False, forceinline=True)


def allocating(function: Function) -> Function:
    """Compile a function that makes arrays. Only Python and its own kind may call it."""
    return _compile(function, allocates=True, forceinline=False)


def _compile(function: Function, allocates: bool, **options: bool) -> Function:
    # Not NUMBA_DISABLE_JIT, which a program sets for its own sake. As plain Python, kernels
    # overflow in narrow integers and lack their vector operations: that is only for debugging.
    if os.environ.get("DISTAUCTION_PLAIN_KERNELS") == "1":
        return function
    digest = source_digest(Path(function.__code__.co_filename))
    return cast(Function, dispatcher_for(function, OPTIONS | options, allocates, digest))
