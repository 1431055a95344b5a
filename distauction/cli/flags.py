"""Add a group of flags, stated once as a dataclass, to any command."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

Command: TypeAlias = Callable[..., None]
Group = TypeVar("Group")


def with_flags(
    command: Command,
    group: Callable[..., Group],
    run: Callable[[Group, dict[str, Any]], None],
    fixed: Mapping[str, Any],
    hidden: str | None = None,
) -> Command:
    """Return a command that calls `run` with the group and the values of `command`'s own flags.

    The group's `fixed` fields, and the command's `hidden` parameter, get no flag.
    """
    fields = inspect.signature(group).parameters
    flags = [p.replace(kind=p.KEYWORD_ONLY) for name, p in fields.items() if name not in fixed]

    @functools.wraps(command)
    def flagged(**given: Any) -> None:
        run(group(**fixed, **{flag.name: given.pop(flag.name) for flag in flags}), given)

    own = [p for name, p in inspect.signature(command).parameters.items() if name != hidden]
    flagged.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    flagged.__annotations__ = {p.name: p.annotation for p in [*own, *flags]}
    return flagged
