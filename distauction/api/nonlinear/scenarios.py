"""The part of `solve_scenarios` that is particular to convex costs and gains."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from distauction.api.nonlinear.options import check_start
from distauction.api.nonlinear.results import NonlinearFlow
from distauction.certify.nonlinear import duality as certificate
from distauction.core.errors import Infeasible, InputError, TimeLimit, Unbounded
from distauction.core.graph import Graph
from distauction.core.run import Run
from distauction.core.stats import Stats
from distauction.distributed.nonlinear.scenarios import solve_on_cluster
from distauction.distributed.protocol.network import Hosts
from distauction.nonlinear.proving import Prover
from distauction.problems.nonlinear.problem import ARRAYS, Problem, state_problem


class NonlinearBatch:
    """The base problem comes last, after the scenarios."""

    def __init__(
        self,
        versions: Sequence[Graph],
        changes: Sequence[Mapping[str, Any]],
        terms: Mapping[str, Any],
    ) -> None:
        self._problems: dict[int, Problem] = {}
        self._refuted: dict[int, Infeasible] = {}
        self._start: Any = None, None
        self._base_at = len(versions) - 1
        for at in reversed(range(len(versions))):
            try:
                self._problems[at] = state_problem(versions[at], **{**terms, **changes[at]})
            except Infeasible as error:
                self._refuted[at] = error.with_traceback(None)
            except InputError as error:
                where = "" if at == self._base_at else f"scenario {at}: "
                raise InputError(f"{where}{error}") from None
            else:
                self._share_values(self._problems[at])
        self.holds_code = all(problem.supplied for problem in self._problems.values())

    def start_from(self, result: Any) -> None:
        if self._problems:
            self._start = check_start(self._model, result)

    def solve(self, at: int, run: Run) -> NonlinearFlow | Infeasible | Unbounded | None:
        if at in self._refuted:
            return self._refuted[at]
        try:
            solution = Prover(certificate, run).solve(self._problems[at], *self._start)
        except (Infeasible, Unbounded) as error:
            return error.with_traceback(None)
        except TimeLimit:
            return None
        return NonlinearFlow(self._problems[at], solution, Stats())

    def on_cluster(
        self, wanted: Sequence[int], run: Run, cluster: Hosts
    ) -> Iterator[tuple[int, Any, Any]]:
        # Messages hold no code, so a user's derivative stays in this process.
        sent = {
            at: problem
            for at in wanted
            if (problem := self._problems.get(at)) and not problem.supplied
        }
        if sent:
            for at, found, counts in solve_on_cluster(self._model, self._start, sent, run, cluster):
                yield at, found and NonlinearFlow(sent[at], found, Stats()), counts
        for at in wanted:
            if at not in sent:
                yield at, None, None

    @property
    def _model(self) -> Problem:
        return next(iter(self._problems.values()))

    def _share_values(self, problem: Problem) -> None:
        """Keep one copy of what a scenario leaves as it was."""
        model = self._model
        for name in ARRAYS:
            if np.array_equal(getattr(problem, name), getattr(model, name)):
                setattr(problem, name, getattr(model, name))
        if len(problem.steps) == len(model.steps) and all(
            all(map(np.array_equal, ours, theirs))
            for ours, theirs in zip(problem.steps, model.steps, strict=True)
        ):
            problem.steps = model.steps
