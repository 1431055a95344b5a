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
def pytest_collection_modifyitems(config, items):
    for item in items:
        top, folder, *_ = item.path.relative_to(config.rootpath).parts
        groups = (name for name, folders in _GROUPS.items() if top == "tests" and folder in folders)
        item.add_marker(
            pytest.mark.xdist_group(next(groups, f"{top}/{folder}" if top == "tests" else top))
        )


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and every process must find the same names."""
    return argname if isinstance(val, bytes) else None
