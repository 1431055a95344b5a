"""Keep pickles loadable: they name a class by the module that held it when they were made."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Modules of a release whose classes a graph, an error or its partial answer may hold.
_MOVED = {
    "api.decision_results": "api.search.decision_results",
    "api.disjoint_paths": "api.flows.disjoint_paths",
    "api.flow_results": "api.flows.results",
    "api.implicit_results": "api.search.implicit_results",
    "api.matrix": "api.paths.matrix",
    "api.nonlinear_result": "api.nonlinear.results",
    "api.pair_results": "api.bipartite.results",
    "api.path_results": "api.paths.results",
    "api.paths.nearest_result": "api.paths.results",
    "api.paths.split_results": "api.paths.released",
    "api.planner": "api.paths.planner",
    "api.price_model": "api.learning.price_model",
    "api.scenarios": "api.flows.scenarios",
    "api.trace": "api.paths.trace",
    "api.transport_result": "api.bipartite.transport_result",
    "core.costs": "problems.nonlinear.costs",
    "core.decisions": "problems.search.decisions",
    "core.implicit": "problems.search.implicit",
    "core.nonlinear_problem": "problems.nonlinear.problem",
    "core.pairs": "problems.bipartite.pairs",
    "learning.market": "search.market",
}
#: Modules that are gone. Their classes held what solvers had built, which is built again.
_RETIRED = frozenset(
    """api.paths.extras api.paths.routers distributed.paths.regions.tree paths.hierarchy.answers
    paths.matrices paths.matrices.shortcuts paths.reach paths.reach.area paths.reach.grove
    paths.reach.growers paths.reach.sinks paths.reach.trips problems.paths.amounts""".split()
)


class Retired:
    """Stands for any class or function that is gone. It keeps a named tuple's `fields`."""

    fields: tuple[Any, ...]

    def __new__(cls, *fields: object) -> "Retired":
        retired = super().__new__(cls)
        retired.fields = fields
        return retired


def _retired(name: str) -> type[Retired]:
    if name.startswith("__"):
        raise AttributeError(name)
    return Retired


class MovedModules:
    """An import hook, asked only after the usual ones have found nothing."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        known = package == "distauction" and (module in _MOVED or module in _RETIRED)
        return ModuleSpec(name, self, is_package=True) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if home := _MOVED.get(module.__name__.partition(".")[2]):
            sys.modules[module.__name__] = importlib.import_module(f"distauction.{home}")
        else:
            vars(module)["__getattr__"] = _retired
