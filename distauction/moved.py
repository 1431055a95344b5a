"""Keep pickles loadable: they name a class by the module that held it when they were made."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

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
#: Modules that are gone. Their classes held what solvers had built, which loading drops anyway.
_RETIRED = frozenset(["paths.matrices.shortcuts"])


class _Dropped:
    def __new__(cls, *fields: object) -> "_Dropped":
        return super().__new__(cls)


class MovedModules:
    """An import hook, asked only after the usual ones have found nothing."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        known = package == "distauction" and (module in _MOVED or module in _RETIRED)
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if home := _MOVED.get(module.__name__.partition(".")[2]):
            sys.modules[module.__name__] = importlib.import_module(f"distauction.{home}")
        else:
            vars(module).update(Shortcuts=_Dropped, _Arcs=_Dropped)
