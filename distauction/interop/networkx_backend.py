"""The object that NetworkX calls for `backend="distauction"`.

Under the priority setting NetworkX loads it for any call, so the solvers are imported on first use.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from distauction.core.errors import InputError
from distauction.interop import networkx_choice, networkx_info


class Backend:
    """It has a static method for each function in `networkx_info`, under NetworkX's name."""

    should_run = staticmethod(networkx_choice.should_run)

    @staticmethod
    def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
        """Attributes are read on use: NetworkX's hints name only the default ones for flows."""
        from distauction.interop.networkx_graph import Converted

        return Converted(graph)

    @staticmethod
    def convert_to_nx(value: Any, *, name: str | None = None) -> Any:
        is_ours = getattr(value, "__networkx_backend__", None) == "distauction"
        return value.original if is_ours else value


def _declining(module: str, name: str) -> Callable[..., Any]:
    """Let NetworkX fall back on its own code for what only it can take, such as fractions."""

    def call(*arguments: Any, **options: Any) -> Any:
        function = getattr(import_module(f"distauction.interop.{module}"), name)
        try:
            return function(*arguments, **options)
        except InputError as error:
            raise NotImplementedError(str(error)) from error

    return call


for _module, _names in [
    ("networkx_paths", networkx_info.PATHS),
    ("networkx_flows", networkx_info.FLOWS),
    ("networkx_matchings", networkx_info.MATCHINGS),
]:
    for _name in _names:
        setattr(Backend, _name, staticmethod(_declining(_module, _name)))
