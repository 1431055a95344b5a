"""Files and folders that a process is still working on, and what a killed process left of them.

The maker of a draft holds a lock on it, which the system releases when the maker dies. So a draft
that can be locked is abandoned, and the next maker of one with that name removes it. Where there
are no locks, none is removed.
"""

import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

_DRAFT = re.compile(r"(?s)(\..*\.)[0-9a-f]{8}(\.\w+)")
#: Bytes of a name that its draft's name repeats. A whole name may have 255.
_STEM = 200
#: A folder's listing serves one more search for every so many entries. Otherwise filling a folder
#: would take quadratic time.
_ENTRIES_A_SEARCH = 100


@contextmanager
def draft_file(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Yield a new hidden file beside `target`. It is removed at the end, unless it was renamed."""
    with ExitStack() as stack:
        for draft in _new_names(target, ".part", stack):
            stream = stack.enter_context(draft.open("xb"))
            # The lock must outlast the stream, which is closed before the renaming.
            if _claim(draft, os.dup(stream.fileno()), stack):
                break
        yield draft, stream


@contextmanager
def draft_folder(target: Path, mode: int = 0o777) -> Iterator[Path]:
    """Like `draft_file`, for a folder."""
    with ExitStack() as stack:
        for draft in _new_names(target, ".draft", stack):
            draft.mkdir(mode)
            with suppress(FileNotFoundError):
                if sys.platform == "win32" or _claim(draft, os.open(draft, os.O_RDONLY), stack):
                    break
        yield draft


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a private temporary folder."""
    with draft_folder(Path(tempfile.gettempdir(), "distauction"), 0o700) as folder:
        yield folder


def remove_abandoned(target: Path, suffix: str) -> None:
    """Remove the drafts of `target` that end in `suffix` and that nobody holds."""
    if sys.platform == "win32":
        return
    for name in _drafts_in(target.parent).get((_prefix(target), suffix), ()):
        draft = target.parent / name
        with suppress(OSError), ExitStack() as stack:
            # Over NFS, only a file that is open for writing can be locked.
            access = os.O_RDONLY if draft.is_dir() else os.O_WRONLY
            handle = os.open(draft, access | os.O_NOFOLLOW | os.O_NONBLOCK)
            stack.callback(os.close, handle)
            _lock(handle)
            _remove(draft, os.getpid())


def _new_names(target: Path, suffix: str, stack: ExitStack) -> Iterator[Path]:
    remove_abandoned(target, suffix)
    while True:
        draft = target.parent / f"{_prefix(target)}{secrets.token_hex(4)}{suffix}"
        stack.callback(_remove, draft, os.getpid())
        yield draft


def _prefix(target: Path) -> str:
    return f".{os.fsencode(target.name)[:_STEM].decode(errors='ignore')}."


def _claim(draft: Path, handle: int, stack: ExitStack) -> bool:
    """Lock a new draft. False means that another process took it for abandoned just before."""
    if sys.platform == "win32":  # There an open file cannot be renamed.
        os.close(handle)
        return True
    stack.callback(os.close, handle)
    try:
        _lock(handle)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return draft.exists()


def _lock(handle: int) -> None:
    import fcntl

    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(draft: Path, owner: int) -> None:
    if os.getpid() != owner:  # A forked child that exits unwinds its parent's blocks too.
        return
    with suppress(OSError):
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        else:
            draft.unlink()


@dataclass
class _Listing:
    #: The names of drafts, by prefix and suffix.
    drafts: dict[tuple[str, str], list[str]]
    searches_left: int


#: Only those of large folders.
_listings: dict[Path, _Listing] = {}


def _drafts_in(folder: Path) -> dict[tuple[str, str], list[str]]:
    if (listing := _listings.pop(folder, None)) is None:
        try:
            names = os.listdir(folder)
        except OSError:
            names = []
        listing = _Listing({}, 1 + len(names) // _ENTRIES_A_SEARCH)
        for found in filter(None, map(_DRAFT.fullmatch, names)):
            listing.drafts.setdefault((found[1], found[2]), []).append(found[0])
    listing.searches_left -= 1
    if listing.searches_left:
        _listings[folder] = listing
    return listing.drafts
