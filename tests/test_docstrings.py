"""The examples in `help()` run when they are pasted, with nothing from pytest."""

import doctest
from pathlib import Path

import pytest

import distauction as da


@pytest.mark.parametrize("name", ["read_graph", "write_graph", "split_graph", "snap", "max_flow"])
def test_an_example_brings_its_own_imports(name):
    example = doctest.DocTestParser().get_doctest(getattr(da, name).__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_no_example_asks_for_a_fixture():
    sources = Path(da.__file__).parent.rglob("*.py")
    assert not [path for path in sources if "getfixture" in path.read_text()]
