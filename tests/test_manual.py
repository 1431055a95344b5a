"""The examples in the README and the docs run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import distauction as da

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    """A page's `python` blocks share their names, and all its blocks share a folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {"__name__": "example"}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        # The scripts would install what is installed, or start these tests again.
        code = code.replace("scripts/run", "distauction").replace("scripts/test", "true")
        shell = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", code], capture_output=True, text=True
        )
        assert shell.returncode == 0, f"{code}\n{shell.stderr}"


@each_page
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs/python.md").read_text()
    assert [name for name in da.__all__ if f"`{name}" not in reference] == []
    assert all(getattr(da, name).__doc__ for name in da.__all__)
