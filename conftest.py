"""What the tests and the docstrings' examples share."""

import numpy as np
import pytest

import distauction as da


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, da=da, Graph=da.Graph)


#: Folders whose tests need the same kernels. Each group runs in one process, which compiles them.
_GROUPS = {
    "paths": {"paths", "learning", "search", "maps", "plots", "release"},
    "flows": {"flows", "nonlinear", "interop"},
    "bipartite": {"bipartite"},
    "files": {"formats", "tables", "core"},
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        top, _, rest = item.nodeid.partition("::")[0].partition("/")
        folder = rest.partition("/")[0] if top == "tests" else top
        groups = (name for name, folders in _GROUPS.items() if folder in folders)
        item.add_marker(pytest.mark.xdist_group(next(groups, folder)))


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and every process must find the same names."""
    return argname if isinstance(val, bytes) else None
