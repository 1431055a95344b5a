"""The `ray` that `cluster/slurm-hosts` puts on the path: `ray start --block`, with no look-ups.

Ray's own parser reads the options, so one that the real command would refuse fails here too.
"""

import os
import signal
import socket
import sys

import start_node  # It must come before Ray, whose look-up it turns off.

# isort: split
from ray.scripts import scripts


def address_towards(head: str) -> str:
    host, port = head.split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as route:
        route.connect((host, int(port)))
        return route.getsockname()[0]


def main(command: str, *arguments: str) -> None:
    options = scripts.start.make_context(command, list(arguments)).params
    if command != "start" or not options["block"]:
        raise SystemExit("this ray knows only `start --block`")
    if options["head"]:
        address = options["node_ip_address"]
        head = f"{address}:{options['port']}"
    else:
        head = options["address"]
        address = address_towards(head)
    cpus, usable = options["num_cpus"], len(os.sched_getaffinity(0))
    if usable < cpus:
        raise SystemExit(f"Ray was told of {cpus} CPUs, but this step is bound to {usable}")
    start_node.start(address, head, cpus, options["object_store_memory"], tied=True, settings={})
    print(f"Ray runtime started on {address}.", flush=True)
    signal.pause()


if __name__ == "__main__":
    main(*sys.argv[1:])
