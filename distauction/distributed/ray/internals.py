"""Every use of Ray's private names.

Each is looked up when it is needed. If a later Ray lacks one, a convenience is done without, and a
safeguard is a `ClusterError`: a local Ray never starts less quietly than promised.
"""

import ctypes
import importlib
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import reduce
from typing import Any

import ray

from distauction.core.errors import ClusterError

#: An option of `ray.init`, which refuses any that it does not know.
ON_LOOPBACK = {"_node_ip_address": "127.0.0.1"}

_CONSTANTS = "ray._private.ray_constants"


def stay_on_loopback(undo: ExitStack) -> None:
    """Ray read this setting from the environment when it was imported."""
    if not _replace(undo, _CONSTANTS, "ENABLE_RAY_CLUSTER", lambda _: False):
        raise _lacking("ENABLE_RAY_CLUSTER")


def forget_token() -> None:
    """Have Ray read its token from the environment again."""
    try:
        _find("ray._raylet", "AuthenticationTokenLoader").instance().reset_cache()
    except (ImportError, AttributeError):
        raise _lacking("AuthenticationTokenLoader") from None


def set_for_children(undo: ExitStack, variables: Mapping[str, str]) -> bool:
    """Add to the environment of the processes that Ray starts, and return whether that worked."""

    def wrap(start: Callable[..., Any]) -> Callable[..., Any]:
        def start_with_variables(*arguments: Any, **options: Any) -> Any:
            options["env_updates"] = {**(options.get("env_updates") or {}), **variables}
            return start(*arguments, **options)

        return start_with_variables

    return _replace(undo, "ray._private.services", "start_ray_process", wrap)


def skip_idle_services(undo: ExitStack) -> None:
    """A private Ray needs no autoscaler, usage reporter or log forwarder. Each is slow to start."""

    def skip(node: Any, *_: object, **__: object) -> None:
        vars(node).setdefault("_webui_url", "")

    for service in "monitor", "api_server", "log_monitor":
        _replace(undo, "ray._private.node", f"Node.start_{service}", lambda _: skip)


def leave_signals_alone(undo: ExitStack) -> None:
    """Else Ray's native code takes SIGTERM, and resets it at the end behind Python's back."""
    _replace(undo, _CONSTANTS, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", lambda _: True)


def keep_off_stdout(undo: ExitStack) -> None:
    """Ray prints news of lost nodes on standard output, where an answer may be going."""

    def wrap(show: Callable[..., None]) -> Callable[..., None]:
        def on_stderr(data: dict[str, Any], **options: Any) -> None:
            headlines = [text.partition("\n")[0] for text in data["lines"]]
            show({**data, "lines": headlines, "is_err": True}, **options)

        return on_stderr

    _replace(undo, "ray._private.worker", "print_to_stdstream", wrap)


def skip_destructors() -> None:
    """Let a forked child exit. Ray's native code would wait for the parent's threads."""
    with suppress(ImportError, AttributeError):
        for module, name in (
            ("worker", "global_worker"),
            ("worker", "_global_node"),
            ("state", "state"),
        ):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(_find(f"ray._private.{module}", name)))
        # Without it, handles that are freed take none of the locks that those threads held.
        core = vars(_find("ray._private.worker", "global_worker")).pop("core_worker", None)
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(core))
        # The C library runs the last of these first: flush its streams, then end with the status.
        libc = ctypes.CDLL(None)
        libc.on_exit(libc._exit, None)
        libc["__cxa_atexit"](libc.fflush, None, None)


def _replace(undo: ExitStack, module: str, path: str, change: Callable[[Any], Any]) -> bool:
    """Put `change(value)` in place of a value until `undo` closes, if Ray has it."""
    *owners, name = path.split(".")
    with suppress(ImportError, AttributeError):
        owner = _find(module, *owners)
        value = getattr(owner, name)
        setattr(owner, name, change(value))
        undo.callback(setattr, owner, name, value)
        return True
    return False


def _find(module: str, *names: str) -> Any:
    return reduce(getattr, names, importlib.import_module(module))


def _lacking(name: str) -> ClusterError:
    return ClusterError(
        f"Ray {ray.__version__} has no {name}, which keeps a local cluster private; "
        "install Ray 2.61, or start Ray yourself"
    )
