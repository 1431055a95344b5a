"""Start a quiet local Ray, or join a cluster; and stop only what was started here.

Left alone, Ray listens on every interface, looks up the machine's outward address and asks cloud
metadata services, even with usage statistics off. A local start here does none of that.
"""

import logging
import os
import secrets
import site
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import ray
from ray._private import ray_constants
from ray._private import worker as ray_worker
from ray._raylet import AuthenticationTokenLoader

from distauction.core.errors import ClusterError

LOCAL_ENVIRONMENT = {
    # Despite its name, this keeps the node's address on loopback on Linux too.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
LOCAL_OPTIONS = {
    "address": "local",
    "_node_ip_address": "127.0.0.1",
    "include_dashboard": False,
    # Stating these stops Ray from probing for accelerators, which for TPUs asks a metadata service.
    "num_gpus": 0,
    "resources": {"TPU": 0},
}
#: Seconds to wait for a cluster's head to accept a connection.
KNOCK_TIMEOUT = 10
_QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}


class _Runtime:
    """A process has one connection to Ray, which all its clusters share."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._teardown = ExitStack()
        self.is_local = False

    @contextmanager
    def use(self, address: str | None, cpus: int) -> Iterator[None]:
        with self._lock:
            if not ray.is_initialized():
                self._connect(address, cpus)
            elif address is not None and self.is_local:
                raise ClusterError(f"close the local Cluster before joining {address}")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._teardown.close()
                    self.is_local = False

    @staticmethod
    def free_cpus() -> int:
        return max(1, int(ray.available_resources().get("CPU", 0)))

    def _connect(self, address: str | None, cpus: int) -> None:
        with ExitStack() as teardown:
            # Ray prints news of lost nodes on standard output, where an answer may be going.
            show = ray_worker.print_to_stdstream
            _override(teardown, ray_worker, "print_to_stdstream", partial(_on_stderr, show))
            try:
                if address is None:
                    _start_local(cpus, teardown)
                else:
                    _knock(address)
                    teardown.callback(ray.shutdown)
                    ray.init(address=address, **_QUIET)
            except Exception as error:
                goal = "start Ray" if address is None else f"join the Ray cluster at {address}"
                cause = " ".join(str(error).split()) or type(error).__name__
                raise ClusterError(f"could not {goal}: {cause}") from error
            self._teardown, self.is_local = teardown.pop_all(), address is None


runtime = _Runtime()


def _knock(address: str) -> None:
    """Fail at once if nothing listens at `address`; Ray would keep trying for minutes."""
    host, _, port = address.rpartition(":")
    if port.isdigit() and "://" not in host:
        socket.create_connection((host.strip("[]"), int(port)), KNOCK_TIMEOUT).close()
    elif address != "auto" and "://" not in address:
        raise ValueError("an address is HOST:PORT or 'auto'")


def _start_local(cpus: int, teardown: ExitStack) -> None:
    # Ray asks metadata services which cloud it is on unless it finds this file in its home.
    home = Path(teardown.enter_context(tempfile.TemporaryDirectory(prefix="distauction-")))
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    environment = {
        **LOCAL_ENVIRONMENT,
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    tokens = AuthenticationTokenLoader.instance()
    teardown.callback(tokens.reset_cache)
    # Ray read the loopback setting when it was imported.
    _override(teardown, ray_constants, "ENABLE_RAY_CLUSTER", False)
    teardown.callback(ray.shutdown)
    with _environment(environment):
        tokens.reset_cache()
        ray.init(num_cpus=cpus, **LOCAL_OPTIONS, **_QUIET)


def _override(teardown: ExitStack, module: object, name: str, value: object) -> None:
    teardown.callback(setattr, module, name, getattr(module, name))
    setattr(module, name, value)


def _on_stderr(show: Callable[..., None], data: dict[str, Any], **options: Any) -> None:
    headlines = [text.partition("\n")[0] for text in data["lines"]]
    show({**data, "lines": headlines, "is_err": True}, **options)


@contextmanager
def _environment(values: Mapping[str, Any]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
