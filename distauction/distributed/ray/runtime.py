"""Start a quiet local Ray, or join a cluster; and stop only what was started here.

Left alone, Ray listens on every interface, looks up the machine's outward address and asks cloud
metadata services, even with usage statistics off. A local start here does none of that.
"""

import atexit
import logging
import os
import secrets
import site
import socket
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import ray

from distauction.core.drafts import scratch_folder
from distauction.core.errors import ClusterError
from distauction.distributed.ray import internals
from distauction.distributed.ray.vacancies import vacancies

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
    **internals.ON_LOOPBACK,
    "include_dashboard": False,
    # Stating these stops Ray from probing for accelerators, which for TPUs asks a metadata service.
    "num_gpus": 0,
    "resources": {"TPU": 0},
}
#: Seconds to wait for a cluster's head to accept a connection.
KNOCK_TIMEOUT = 10
_QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}
#: Seconds that an interrupted start is given to end the processes that it has made.
_GRACE = 10
_FORKED = (
    "this process was forked while a Cluster was open, and Ray cannot work in it; use the cluster "
    "from the parent, or start processes with multiprocessing's 'spawn' method"
)


class Connection:
    """One stretch from `ray.init` to `ray.shutdown`, either of which the program may call itself.

    Most of Ray's functions start a default Ray if there is none, so ask `is_alive` before any.
    """

    def __init__(self, is_local: bool, address: str | None, teardown: ExitStack) -> None:
        self.is_local, self.address, self.teardown = is_local, address, teardown
        self.users = 0
        self._identity, self._process = _identity(), os.getpid()

    @property
    def is_inherited(self) -> bool:
        """Whether this is a forked child, which has Ray's sockets but none of its threads."""
        return os.getpid() != self._process

    @property
    def is_alive(self) -> bool:
        return not self.is_inherited and _identity() == self._identity

    def check(self) -> None:
        if self.is_inherited:
            raise ClusterError(_FORKED)
        if not self.is_alive:
            raise ClusterError("Ray was shut down under this cluster; make a new Cluster")


class _Runtime:
    """A process has one connection to Ray, which all its clusters share."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._connection: Connection | None = None

    @property
    def is_local(self) -> bool:
        return self._connection is not None and self._connection.is_local

    @contextmanager
    def use(self, address: str | None, cpus: int) -> Iterator[Connection]:
        with self._lock:
            if self._connection is not None and self._connection.is_inherited:
                raise ClusterError(_FORKED)
            if self._connection is not None and not self._connection.is_alive:
                self._drop()
            if ray.is_initialized():
                connection = self._connection or Connection(False, None, ExitStack())
                _check_address(address, connection)
            else:
                connection = _Keeper(address, cpus).connect()
            self._connection = connection
            connection.users += 1
        try:
            yield connection
        finally:
            with self._lock:
                connection.users -= 1
                is_last = not connection.users and connection is self._connection
                if is_last and not connection.is_inherited:
                    self._drop()

    @staticmethod
    def free_cpus() -> int:
        return vacancies.count()

    def disown(self) -> None:
        """In a forked child, keep Ray's exit handler from ending the parent's Ray."""
        self._lock = threading.Lock()
        if self._connection is not None:
            atexit.unregister(ray.shutdown)
            internals.skip_destructors()

    def _drop(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.teardown.close()


runtime = _Runtime()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=runtime.disown)


class _Keeper(threading.Thread):
    """Starts Ray and lives as long: Linux ends Ray's processes with the thread that made them.

    Away from the main thread, Ray also sets no signal handler.
    """

    def __init__(self, address: str | None, cpus: int) -> None:
        super().__init__(name="distauction-ray", daemon=True)
        self._address, self._cpus = address, cpus
        self._outcome: Future[Connection] = Future()
        self._released = threading.Event()

    def connect(self) -> Connection:
        try:
            self.start()
            return self._outcome.result()
        except BaseException:
            self._outcome.add_done_callback(_abandon)
            if self._address is None and self.is_alive():
                self.join(_GRACE)
            raise

    def run(self) -> None:
        try:
            connection = self._connect()
        except BaseException as error:
            address = self._address
            goal = "start Ray" if address is None else f"join the Ray cluster at {address}"
            cause = " ".join(str(error).split()) or type(error).__name__
            failure = ClusterError(f"could not {goal}: {cause}")
            failure.__cause__ = error
            self._outcome.set_exception(failure)
        else:
            self._outcome.set_result(connection)
            self._released.wait()

    def _connect(self) -> Connection:
        address, connection = self._address, None

        def shut_down() -> None:
            if connection is None or connection.is_alive:  # Else any Ray here is the program's.
                ray.shutdown()

        with ExitStack() as teardown, ExitStack() as starting:
            teardown.callback(self._released.set)
            internals.keep_off_stdout(teardown)
            internals.leave_signals_alone(starting)
            if address is None:
                _make_private(starting, teardown)
                options = {"num_cpus": self._cpus, **LOCAL_OPTIONS}
            else:
                _knock(address)
                options = {"address": address}
            teardown.callback(shut_down)
            ray.init(**options, **_QUIET)
            connection = Connection(address is None, address, ExitStack())
            connection.teardown.push(teardown.pop_all())
        return connection


def _abandon(outcome: Future[Connection]) -> None:
    if outcome.exception() is None:
        outcome.result().teardown.close()


def _identity() -> tuple[str, str] | None:
    if not ray.is_initialized():
        return None
    context = ray.get_runtime_context()
    return context.get_node_id(), context.get_job_id()


def _check_address(address: str | None, connection: Connection) -> None:
    """Refuse any address but that of the Ray to which this process is attached."""
    if address in (None, connection.address) or (address == "auto" and not connection.is_local):
        return
    attached = ray.get_runtime_context().gcs_address
    (host, _, port), (own_host, _, own_port) = (str(a).rpartition(":") for a in (address, attached))
    if port == own_port and (host == own_host or _numbers(host) & _numbers(own_host)):
        return
    if connection.is_local:
        raise ClusterError(f"close the local Cluster before joining {address}")
    raise ClusterError(
        f"cannot join {address}: this process is attached to the Ray at {attached}, and Ray "
        "allows one at a time"
    )


def _numbers(host: str) -> set[str]:
    """Return a host's IP addresses. As for Ray, loopback stands for this machine's own."""
    with suppress(OSError, UnicodeError):
        found = {str(entry[4][0]) for entry in socket.getaddrinfo(host.strip("[]"), None)}
        return found | {ray.util.get_node_ip_address()} if found & {"127.0.0.1", "::1"} else found
    return set()


def _knock(address: str) -> None:
    """Fail at once if nothing listens at `address`; Ray would keep trying for minutes."""
    host, _, port = address.rpartition(":")
    if port.isdigit() and "://" not in host:
        socket.create_connection((host.strip("[]"), int(port)), KNOCK_TIMEOUT).close()
    elif address != "auto" and "://" not in address:
        raise ValueError("an address is HOST:PORT or 'auto'")


def _make_private(starting: ExitStack, teardown: ExitStack) -> None:
    # Ray asks metadata services which cloud it is on unless it finds this file in its home.
    home = str(teardown.enter_context(scratch_folder()))
    Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
    homes = {"HOME": home, "USERPROFILE": home, "PYTHONUSERBASE": site.getuserbase()}
    environment = {**LOCAL_ENVIRONMENT, "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    # The program's other threads should go on seeing their own home.
    if not internals.set_for_children(starting, homes):
        environment |= homes
    internals.skip_idle_services(starting)
    internals.stay_on_loopback(teardown)
    starting.enter_context(_environment(environment))
    internals.forget_token()
    teardown.callback(internals.forget_token)


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    """Afterwards undo these, and Ray's own changes; but not those of other threads."""
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        for name in {*values, *(name for name in os.environ if name.startswith("RAY_"))}:
            if name in before:
                os.environ[name] = before[name]
            else:
                os.environ.pop(name, None)
