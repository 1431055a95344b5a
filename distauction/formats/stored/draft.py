"""Write a split's folder whole or not at all.

It is built under a hidden name beside its place, and renamed at the end.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distauction.core.drafts import draft_folder, remove_abandoned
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
    try:
        _check_place(target, shown)
        with draft_folder(target) as draft:
            try:
                yield draft
            except InputError as error:
                if str(draft) not in str(error):
                    raise
                raise InputError(str(error).replace(str(draft), shown)) from error
            for leftover in draft.glob(".*.part"):  # Of a worker that was killed and replaced.
                leftover.unlink(missing_ok=True)
            _check_place(target, shown)
            _swap(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {shown}: {error.strerror or error}") from error
    # A kill in mid-swap leaves the earlier split, whose only copy that may have been until now.
    remove_abandoned(target, ".old")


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
