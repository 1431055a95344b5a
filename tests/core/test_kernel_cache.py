"""Each case runs in new processes, on a copy of the package's core."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import distauction

KERNEL = "from distauction.core.kernel import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
PROGRAM = """
from distauction.cli.terminal import noting_compilation
with noting_compilation():
    from distauction.core.caller import caller
    print(caller())
"""


@pytest.fixture
def copy(tmp_path):
    source, core = Path(distauction.__file__).parent, tmp_path / "distauction/core"
    shutil.copytree(source, core.parent, ignore=shutil.ignore_patterns("__pycache__"))
    (core / "callee.py").write_text(KERNEL.format("", "callee", 1))
    (core / "caller.py").write_text(
        KERNEL.format("from distauction.core.callee import callee", "caller", "callee()")
    )
    return core


def run(core, prelude="", **variables):
    """Return what the kernel gave, and whether the note on compiling appeared."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", **variables}
    command = [sys.executable, "-B", "-c", prelude + PROGRAM]
    done = subprocess.run(
        command, cwd=core.parents[1], env=environment, capture_output=True, check=True
    )
    return int(done.stdout), b"Compiling" in done.stderr


def test_a_kernel_compiles_once_and_again_when_its_callee_changes(copy):
    assert run(copy) == (1, True)
    assert run(copy) == (1, False)
    (copy / "callee.py").write_text(KERNEL.format("", "callee", 2))
    assert run(copy) == (2, True)


def test_an_install_that_cannot_be_written_to_still_works(copy, tmp_path):
    # A file where the folder should be stops even root.
    (copy / "__pycache__").touch()
    homes = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path / "home")}
    assert run(copy, **homes) == (1, True)
    assert run(copy, **homes) == (1, False)
    assert run(copy, **dict.fromkeys(homes, str(copy / "__pycache__"))) == (1, True)


def test_a_damaged_cache_mends_itself(copy):
    run(copy)
    for suffix in "nbi", "nbc":
        (file,) = copy.glob(f"__pycache__/*.{suffix}")
        file.write_bytes(b"")
        assert run(copy) == (1, True)
    assert run(copy) == (1, False)


def test_outdated_code_is_not_loaded_after_a_save_that_broke_off(copy):
    run(copy)
    (copy / "callee.py").write_text(KERNEL.format("", "callee", 2))
    full_disk = """
from numba.core.caching import IndexDataCacheFile
IndexDataCacheFile._save_data = lambda *_: open("/", "w")
"""
    assert run(copy, full_disk) == run(copy) == (2, True)


def test_a_zipped_package_is_cached_and_follows_its_callee(copy, tmp_path):
    prelude = f"import sys; sys.path.insert(0, {str(tmp_path / 'zipped.zip')!r})"
    for value, is_new in (1, True), (1, False), (2, True):
        (copy / "callee.py").write_text(KERNEL.format("", "callee", value))
        shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, "distauction")
        assert run(copy, prelude, XDG_CACHE_HOME=str(tmp_path / "cache")) == (value, is_new)
    assert not list(copy.rglob("*.nbi"))


def test_kernels_that_use_numbas_helpers_work_with_its_jit_disabled(copy):
    (copy / "caller.py").write_text(
        "import numpy as np\n"
        "from distauction.core.kernel import allocating\n"
        "from distauction.core.prefetch import prefetch\n"
        "@allocating\n"
        "def caller():\n"
        "    values = np.full(2, 2**30, np.int32)\n"
        "    prefetch(values, 0)\n"
        "    return values[0] + values[1]\n"
    )
    assert run(copy, NUMBA_DISABLE_JIT="1") == (2**31, True)
    assert run(copy) == (2**31, False)


@pytest.mark.parametrize(
    "removal", ["registry.CPUDispatcher", "caching.IndexDataCacheFile._load_index"]
)
def test_a_numba_that_lacks_a_private_name_compiles_without_a_cache(copy, removal):
    assert run(copy, f"from numba.core import caching, registry; del {removal}") == (1, True)
    assert not list(copy.rglob("*.nbi"))
