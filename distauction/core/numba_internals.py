"""Every use of Numba's undocumented names.

If a later Numba lacks one, kernels go through its public decorator and are not cached, since its
own cache would miss a change to a callee.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

try:
    from numba.core.caching import FunctionCache
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import CPUDispatcher
    from numba.core.runtime import rtsys
except ImportError:
    FunctionCache = CPUDispatcher = object


def dispatcher_for(
    function: Callable[..., Any], options: dict[str, Any], allocates: bool, digest: str
) -> Any:
    """Return a function that compiles at its first call, and is cached while `digest` holds."""
    try:
        entry = _Entry(function, {**options, "_nrt": allocates})
        # With no writable folder at all, compile afresh in each process rather than fail.
        with suppress(RuntimeError):
            _replace(entry, "_cache", _SafeCache(function, digest))
    except (AttributeError, TypeError):
        _warn_of_fallback()
        return numba.jit(**options)(function)
    return entry


def uncounted() -> dict[str, bool]:
    """Return the options that let a kernel call an overload: it counts no references."""
    return {"_nrt": False}


def is_cached(dispatcher: Any) -> bool:
    """Whether what this compiles is kept for later processes."""
    return isinstance(getattr(dispatcher, "_cache", None), _SafeCache)


@cache
def _warn_of_fallback() -> None:
    warnings.warn(
        f"Numba {numba.__version__} lacks what distauction's kernel cache needs, so every process "
        "compiles afresh; Numba 0.68 has it",
        stacklevel=1,
    )


def _replace(owner: object, name: str, value: object) -> None:
    """Set an attribute that must exist: a new one would be ignored without a word."""
    getattr(owner, name)
    setattr(owner, name, value)


class _Entry(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Other kernels call a twin that has no Python wrapper.

    Code that unpacks named tuples of arrays takes longer to compile than most kernels do.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = {**options, "no_cfunc_wrapper": True}
        self._twin = CPUDispatcher(function, targetoptions={**options, "no_cpython_wrapper": True})
        for name in self._twin.targetoptions:
            getattr(self.targetdescr.options, name)  # Else it would fail only when compiling.
        super().__init__(function, targetoptions=options)

    @property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_

    def compile(self, signature: Any) -> Any:
        """Compile even under NUMBA_DISABLE_JIT, which would switch off Numba's own helpers."""
        with global_compiler_lock:
            numba.config.reload_config()
            was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
            try:
                return super().compile(signature)
            finally:
                numba.config.DISABLE_JIT = was_disabled


class _SafeCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, but locked against other processes, and mended if a file is damaged."""

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        _replace(self._cache_file, "_source_stamp", digest)
        self._data_files = f"{self._impl.filename_base}.*.nbc"
        self._read, self._index = self._load_overload, self._cache_file._load_index
        self._start_runtime = rtsys.initialize

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own method first imports the whole compiler and SciPy's LAPACK, which takes far
        # longer than loading does. Compiled code needs only the runtime.
        self._start_runtime(context)
        with self._locked():
            try:
                return self._read(signature, context)
            except Exception:  # Unpickling a damaged file can raise anything.
                with suppress(OSError):
                    self.flush()
                return None

    def save_overload(self, signature: Any, data: Any) -> None:
        # A full disk only means compiling again next time.
        with self._locked(), suppress(OSError):
            # Numba writes the index first. If it got no further, that would name outdated code.
            if not self._index():
                for outdated in Path(self.cache_path).glob(self._data_files):
                    outdated.unlink()
            super().save_overload(signature, data)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            lock = (Path(self.cache_path) / "kernels.lock").open("a")
        except OSError:
            yield
            return
        with lock, ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                with suppress(OSError):  # Some network file systems have no locks.
                    fcntl.flock(lock, fcntl.LOCK_EX)
                    # Closing would not release it if another thread had forked meanwhile.
                    stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)
            yield
