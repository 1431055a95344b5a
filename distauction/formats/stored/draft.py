"""Write a split's folder whole or not at all.

It is built under a hidden name beside its place, and renamed at the end. The writer holds a lock on
the draft, so one that is not locked was left by a killed process, and the next writer removes it.
"""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from distauction.core.errors import InputError
from distauction.core.files import PathLike
from distauction.formats.stored.mapped import is_mapped
from distauction.formats.stored.split import FILE_NAME


@contextmanager
def drafting(folder: PathLike) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `folder` if the block ends without an error."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"expected the path of a folder, not {type(folder).__name__}")
    shown, target = os.fspath(folder), Path(os.path.realpath(folder))
    prefix = f".{target.name[:50]}."
    draft = target.parent / f"{prefix}{secrets.token_hex(4)}.draft"
    try:
        _check_place(target, shown)
        _remove_abandoned(target.parent, prefix)
        with ExitStack() as stack:
            stack.callback(shutil.rmtree, draft, ignore_errors=True)
            draft.mkdir()
            _lock(draft, stack)
            yield draft
            _check_place(target, shown)
            _swap(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {shown}: {error.strerror or error}") from error
    except InputError as error:
        if str(draft) not in str(error):
            raise
        raise InputError(str(error).replace(str(draft), shown)) from error


def _check_place(target: Path, shown: str) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"cannot write {shown}: it is a file, and a split graph is a folder")
    for entry in sorted(target.iterdir()):
        if not (FILE_NAME.fullmatch(entry.name) and is_mapped(entry)):
            raise InputError(
                f"cannot write {shown}: it holds {entry.name!r}, which is no part of a split "
                "graph and would be lost; name a new or empty folder"
            )
    if os.path.ismount(target) or target == Path.cwd():
        raise InputError(f"cannot write {shown}: it cannot be replaced; name a folder inside it")


def _swap(draft: Path, target: Path) -> None:
    if not target.exists():
        draft.rename(target)
        return
    earlier = draft.with_suffix(".old")
    draft.chmod(target.stat().st_mode)
    try:
        target.rename(earlier)
        draft.rename(target)
    finally:
        if not target.exists():
            earlier.rename(target)
        elif not draft.exists():
            shutil.rmtree(earlier, ignore_errors=True)


def _remove_abandoned(parent: Path, prefix: str) -> None:
    for entry in parent.iterdir():
        if re.fullmatch(re.escape(prefix) + r"[0-9a-f]{8}\.draft", entry.name):
            with ExitStack() as stack:
                if _lock(entry, stack):
                    shutil.rmtree(entry, ignore_errors=True)


def _lock(folder: Path, stack: ExitStack) -> bool:
    """Take the folder's lock until `stack` closes, if it is free and the system has locks."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
    return False
