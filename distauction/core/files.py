"""Write a file whole or not at all."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from distauction.core.drafts import draft_file
from distauction.core.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` only if the block ends without an error."""
    target = Path(os.path.realpath(path))
    with _naming_failures(os.fspath(path)):
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe cannot be replaced.
            with open(path, "wb") as stream:
                yield stream
            return
        with draft_file(target) as (draft, stream):
            with stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    with _naming_failures("standard output"), ExitStack() as stack:
        stream = sys.stdout.buffer
        if isinstance(stream, io.FileIO):
            # Under `python -u`, a write that fills the disk would be cut short without an error.
            stream = stack.enter_context(open(stream.fileno(), "wb", closefd=False))
        yield stream
        stream.flush()


@contextmanager
def _naming_failures(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror or error}") from error
