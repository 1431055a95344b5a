"""Describe the public interface as plain values.

`python -m tests.release.surface` prints it, which is how a release's fixture is made.
"""

import inspect
import json

import typer.main

import distauction as da
from distauction.api.result import Result
from distauction.cli.app import build_app


def parameters(function):
    """List [name, kind, default] for each parameter; the default is None if there is none."""
    return [
        [name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    ]


def members(kind):
    """Map each public member that the package defines to its parameters, or to None."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("distauction")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    found = {name: getattr(kind, name) for name in sorted(names)}
    return {name: parameters(m) if callable(m) else None for name, m in found.items()}


def descendants(kind):
    return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]


def library():
    described = {}
    for name in da.__all__:
        value = getattr(da, name)
        if not inspect.isclass(value):
            described[name] = parameters(value)
            continue
        described[name] = parameters(value.__init__)
        described |= {f"{name}.{member}": found for member, found in members(value).items()}
    for kind in descendants(Result):
        if not kind.__name__.startswith("_"):
            described |= {f"{kind.__name__}.{m}": found for m, found in members(kind).items()}
    return dict(sorted(described.items()))


def commands():
    """Map each command's flags, and its arguments by position, to [required, is a switch]."""
    described = {}
    for name, command in typer.main.get_command(build_app()).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        described[name] = {f"argument {at}": [p.required, False] for at, p in enumerate(arguments)}
        for option in command.params:
            if option not in arguments:
                flags = option.opts + option.secondary_opts
                described[name] |= {flag: [option.required, option.is_flag] for flag in flags}
    return described


if __name__ == "__main__":
    sections = []
    for title, entries in {"library": library(), "commands": commands()}.items():
        lines = ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        sections.append(f'"{title}": {{\n{lines}\n}}')
    print("{" + ",\n".join(sections) + "}")
