"""States as bytes, without pickle.

An instance of a class travels as the class's name and its fields, and is rebuilt without running
its constructor. The name must be that of a class in the origins or the goal, which Ray has carried
to every worker, or of an enum, named tuple or dataclass that the process already has: nothing is
imported on a message's word. A state is sent only if it is equal to what its bytes rebuild.
"""

import dataclasses
import sys
from collections.abc import Iterable
from enum import Enum, Flag
from typing import Any

import msgpack
import numpy as np

from distauction.core.errors import InputError
from distauction.problems.search.implicit import State

_PLAIN = (type(None), bool, float, str, bytes)
_TUPLE, _FROZENSET, _BIG, _COMPLEX, _INSTANCE = range(5)


class Codec:
    """One process's translation, which remembers every state that it has seen."""

    def __init__(self, classes: Iterable[type]) -> None:
        self._classes = {_name(kind): kind for kind in classes}
        self._codes: dict[State, bytes] = {}
        self._states: dict[bytes, State] = {}

    def encode(self, state: State) -> bytes:
        if (code := self._codes.get(state)) is None:
            code = msgpack.packb(self._flatten(state), unicode_errors="surrogatepass")
            if self._rebuild_all(code) != state:
                raise InputError(
                    f"state {state!r} cannot travel to a worker: a copy is not equal to it"
                )
            self._codes[state], self._states[code] = code, state
        return code

    def decode(self, code: bytes) -> State:
        if code not in self._states:
            self._states[code] = state = self._rebuild_all(code)
            self._codes[state] = code
        return self._states[code]

    def _flatten(self, value: Any) -> Any:
        kind = type(value)
        if kind is int:
            return value if value.bit_length() < 64 else [_BIG, hex(value)]
        if kind in _PLAIN:
            return value
        if kind is tuple or kind is frozenset:
            return [_TUPLE if kind is tuple else _FROZENSET, *map(self._flatten, value)]
        if kind is complex:
            return [_COMPLEX, value.real, value.imag]
        if isinstance(value, np.generic) and not isinstance(value.item(), np.generic):
            return self._flatten(value.item())
        if (fields := _fields(value)) is None or self._find(_name(kind)) is not kind:
            raise InputError(
                f"{value!r}, a {kind.__name__} in a state, cannot travel to a worker; use numbers, "
                "text, bytes, None, tuples, frozensets, enums, named tuples or frozen dataclasses"
            )
        return [_INSTANCE, _name(kind), self._flatten(fields)]

    def _rebuild_all(self, code: bytes) -> State:
        return self._rebuild(msgpack.unpackb(code, unicode_errors="surrogatepass"))

    def _rebuild(self, flat: Any) -> Any:
        if type(flat) is not list:
            return flat
        tag, *parts = flat
        if tag in (_TUPLE, _FROZENSET):
            return (tuple if tag == _TUPLE else frozenset)(map(self._rebuild, parts))
        if tag in (_BIG, _COMPLEX):
            return int(parts[0], 16) if tag == _BIG else complex(*parts)
        if (kind := self._find(parts[0])) is None:
            raise InputError(
                f"a state holds a {parts[0]}, but not every process has one class of that name; "
                "define it in a module, or use it in an origin"
            )
        return _instance(kind, self._rebuild(parts[1]))

    def _find(self, name: str) -> type | None:
        if name not in self._classes:
            module, _, short = name.rpartition(".")
            named = getattr(sys.modules.get(module), short, None)
            # A class from a script reaches a worker with the user's function, but in no module.
            found = [named] if isinstance(named, type) else _classes_named(name)
            if len(found) != 1 or not _is_record(found[0]):
                return None
            self._classes[name] = found[0]
        return self._classes[name]


def classes_in(states: Iterable[State]) -> list[type]:
    """Return the classes whose instances these states hold."""
    found, seen, pending = set(), {}, list(states)
    while pending:
        value = pending.pop()
        if type(value) in (tuple, frozenset):
            pending.extend(value)
        elif id(value) not in seen and (fields := _fields(value)) is not None:
            seen[id(value)] = value
            found.add(type(value))
            pending.append(fields)
    return list(found)


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"


def _is_record(kind: type) -> bool:
    return issubclass(kind, Enum | tuple) or dataclasses.is_dataclass(kind)


def _classes_named(name: str) -> list[type]:
    seen, pending = {}, [object]
    while pending:
        for kind in type.__subclasses__(pending.pop()):
            if id(kind) not in seen:
                seen[id(kind)] = kind
                pending.append(kind)
    return [kind for kind in seen.values() if _name(kind) == name]


def _fields(value: Any) -> Any:
    """Return all that an instance holds, or None if Python code cannot reach it."""
    if isinstance(value, Enum):
        return value.value if isinstance(value, Flag) else value.name
    if isinstance(value, tuple):
        return tuple(value) if hasattr(value, "_fields") else None
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return tuple((item.name, getattr(value, item.name)) for item in dataclasses.fields(value))
    allocate: Any = type(value).__new__
    if allocate is object.__new__ and hasattr(value, "__dict__"):
        return tuple(vars(value).items())
    return None


def _instance(kind: type, fields: Any) -> Any:
    if issubclass(kind, Enum):
        return kind(fields) if issubclass(kind, Flag) else kind[fields]
    if issubclass(kind, tuple):
        return tuple.__new__(kind, fields)
    instance: object = object.__new__(kind)
    for name, value in fields:
        object.__setattr__(instance, name, value)
    return instance
