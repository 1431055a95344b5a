"""Start Ray on one of the namespaces of `cluster/hosts.sh`:  start_node.py ADDRESS HEAD

`ray start --address` insists on the setting under which Ray looks up its outward address, so this
makes the same node through Ray's own classes, with that look-up off.
"""

import os
import sys

os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # Ray reads it when it is imported.

from ray._private.node import Node
from ray._private.parameter import RayParams

#: Ray notices a silent node in about five seconds with these, not in a minute.
HEALTH_CHECKS = {
    "health_check_initial_delay_ms": 1000,
    "health_check_period_ms": 500,
    "health_check_timeout_ms": 1000,
    "health_check_failure_threshold": 4,
}


def start(
    address: str, head: str, cpus: int, store_bytes: int, *, tied: bool, settings: dict[str, int]
) -> Node:
    """A `tied` node ends with this process, as that of `ray start --block` does."""
    head_address, port = head.split(":")
    role: dict[str, object] = {"gcs_address": head}
    if address == head_address:
        role = {"gcs_server_port": int(port), "_system_config": settings}
    options = RayParams(
        node_ip_address=address,
        num_cpus=cpus,
        num_gpus=0,
        resources={"TPU": 0},
        object_store_memory=store_bytes,
        include_dashboard=False,
        **role,
    )
    return Node(options, head=address == head_address, shutdown_at_exit=tied, spawn_reaper=tied)


if __name__ == "__main__":
    start(sys.argv[1], sys.argv[2], 1, 300_000_000, tied=False, settings=HEALTH_CHECKS)
