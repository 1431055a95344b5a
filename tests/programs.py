"""Run a program in a process of its own, perhaps with a small disk."""

import shutil
import subprocess
import sys

import pytest


def output_of(program, *arguments, mounts=None, **options):
    """Return its lines. `mounts` is a shell command, whose mounts only the program sees."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    if mounts is not None:
        private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
        if not shutil.which("unshare") or subprocess.run([*private, mounts]).returncode:
            pytest.skip("no mount namespace can be made here")
        command = [*private, f'{mounts} && exec "$@"', "sh", *command]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def small_disk(folder, size):
    return f"mount -t tmpfs -o size={size} none {folder}"
