"""Shortest paths, flows, assignment and transport by auction, in one process or on Ray."""

import importlib
import os
import sys
from functools import cache
from typing import Any

from distauction.moved import MovedModules

__version__ = "0.1.0"

sys.meta_path.append(MovedModules())


@cache
def _exports() -> dict[str, str]:
    """Map each name in the stub to its module.

    Names load on first use, so that `distauction --help` need not wait for NumPy, Numba or Ray.
    """
    stub = __spec__.loader.get_data(os.path.join(__path__[0], "__init__.pyi")).decode()
    statements = (text.replace("(", " ").split() for text in stub.split("\nfrom ")[1:])
    return {words[2]: words[0] for words in statements}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name not in _exports():
        raise AttributeError(f"module 'distauction' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_exports()[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted(_exports())
