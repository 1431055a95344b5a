"""Time a workload over worker counts: on Ray up to the real cores, simulated beyond them."""

import statistics
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from distauction.core.errors import InputError
from distauction.core.run import positive_integer, thread_count
from distauction.core.stats import Stats
from distauction.distributed.cluster import Cluster
from distauction.distributed.protocol.network import Hosts, Settings
from distauction.distributed.ray.runtime import runtime
from distauction.distributed.simulation import Costs, SimulatedCluster
from distauction.experiments.calibration import idle_memory, measure_costs, memory
from distauction.experiments.workloads import Family, Workload

#: Every simulated worker's state is held in this one process.
MAX_SIMULATED = 256
#: Worker counts that run both ways, to show the simulation's error.
CALIBRATION_COUNTS = (1, 2)
#: The most unmeasured runs spent waiting for every worker to have loaded its kernels.
_WARM_UPS = 10


@dataclass(frozen=True)
class Row:
    """One line of the table. Figures are medians over the repeats."""

    problem: str
    scaling: str
    workers: int
    #: "ray" or "simulated".
    run_on: str
    above_cores: bool
    prices: str
    timing: str
    exchange_interval: int
    repeats: int
    seconds: float
    seconds_min: float
    seconds_max: float
    scans: float
    messages: float
    bytes: float
    #: The best time of one process with no cluster.
    seconds_alone: float
    #: On Ray, the most that a worker's resident memory grew.
    worker_bytes: float | None = None
    #: Against one worker run in the same way. In weak scaling it counts the greater work.
    speed_up: float | None = None
    #: For a simulated row with a real twin: its time over the twin's, less one.
    simulation_error: float | None = None

    @property
    def variant(self) -> str:
        return f"{self.prices}, {self.timing}, interval {self.exchange_interval:,}"


@dataclass
class Experiment:
    family: Family
    workers: Sequence[int]
    variants: Sequence[Settings]
    weak: bool = False
    repeats: int = 3
    address: str | None = None
    #: Also run counts above the cores on Ray, where they share cores.
    oversubscribe: bool = False
    wait: float | None = None
    #: Set by `run`: the cores available, and the message costs that the simulation used.
    cores: int = field(default=0, init=False)
    costs: Costs = field(default=Costs(), init=False)

    def run(self, report: Callable[[Row], object]) -> list[Row]:
        """Measure everything, check every answer, and `report` each row as it is measured."""
        positive_integer(self.repeats, "repeats")
        counts = sorted({1, *(positive_integer(count, "workers") for count in self.workers)})
        # A bad input should fail before Ray starts.
        workloads = {(1, 1): self.family.workload(1, 1)}
        rows: list[Row] = []
        with runtime.use(self.address, thread_count(None)):
            self.cores = thread_count(None) if runtime.is_local else runtime.free_cpus()
            for run_on, count in self._plan(counts):
                key = count if self.weak else 1, count if self.family.is_split else 1
                if key not in workloads:
                    # Those that run both ways are needed again. The others can be large.
                    workloads = {k: w for k, w in workloads.items() if max(k) <= self.cores}
                    workloads[key] = self.family.workload(*key)
                for row in self._measure(run_on, count, workloads[key]):
                    rows.append(self._compared(row, rows))
                    report(rows[-1])
        return rows

    def _plan(self, counts: list[int]) -> list[tuple[str, int]]:
        beyond = [count for count in counts if count > self.cores]
        if beyond and beyond[-1] > MAX_SIMULATED:
            raise InputError(f"at most {MAX_SIMULATED} workers can be simulated, not {beyond[-1]}")
        twins = {count for count in CALIBRATION_COUNTS if beyond and count <= self.cores}
        real = twins | {count for count in counts if self.oversubscribe or count not in beyond}
        simulated = twins | set(beyond)
        return [("ray", count) for count in sorted(real)] + [
            ("simulated", count) for count in sorted(simulated)
        ]

    def _measure(self, run_on: str, count: int, workload: Workload) -> Iterator[Row]:
        alone = min(self._time_alone(solve) for solve in workload.rivals or [workload.solve])
        if run_on == "simulated":
            shelves: list[dict[Any, Any]] = [{} for _ in range(count)]
            # Kernels are loaded, and regions kept, as they were on the workers.
            if count == 1 or self.family.is_split:
                self._simulate(shelves, self.variants[0], workload)
            for settings in self.variants:
                runs = [self._simulate(shelves, settings, workload) for _ in range(self.repeats)]
                yield self._row(run_on, count, settings, runs, alone)
            return
        with Cluster(count, force_workers=True, wait=self.wait) as cluster:
            idle = idle_memory(cluster)
            for _ in range(_WARM_UPS):
                busy = [worker.scans > 0 for worker in _timed(workload, cluster)[1].workers]
                if sum(busy) == count:
                    break
            if count == 1:
                self.costs = measure_costs(cluster)
            for settings in self.variants:
                cluster._settings = replace(settings, force_workers=True)
                runs = [_timed(workload, cluster) for _ in range(self.repeats)]
                grown = max(now - before for now, before in zip(memory(cluster), idle, strict=True))
                yield replace(
                    self._row(run_on, count, settings, runs, alone), worker_bytes=max(grown, 0)
                )

    def _time_alone(self, solve: Callable[[], Any]) -> float:
        runs = timeit.repeat(solve, number=1, repeat=1 + self.repeats)
        return statistics.median(runs[1:])

    def _simulate(
        self, shelves: list[dict[Any, Any]], settings: Settings, workload: Workload
    ) -> tuple[float, Stats]:
        cluster = SimulatedCluster(len(shelves), self.costs, settings, shelves)
        seconds, stats = _timed(workload, cluster)
        # What the coordinator did before and after its jobs really took that long.
        return seconds - cluster.real_seconds + cluster.seconds, stats

    def _row(
        self,
        run_on: str,
        count: int,
        settings: Settings,
        runs: list[tuple[float, Stats]],
        alone: float,
    ) -> Row:
        seconds = [seconds for seconds, _ in runs]
        return Row(
            self.family.problem,
            "weak" if self.weak else "strong",
            count,
            run_on,
            count > self.cores,
            "border" if self.family.is_split else "shared" if settings.share_prices else "private",
            "synchronous" if settings.synchronous else "asynchronous",
            settings.exchange_interval,
            len(runs),
            statistics.median(seconds),
            min(seconds),
            max(seconds),
            statistics.median(stats.scans for _, stats in runs),
            statistics.median(stats.messages for _, stats in runs),
            statistics.median(stats.bytes for _, stats in runs),
            alone,
        )

    def _compared(self, row: Row, earlier: list[Row]) -> Row:
        seconds = {
            (other.run_on, other.workers): other.seconds
            for other in [*earlier, row]
            if other.variant == row.variant
        }
        twin = seconds.get(("ray", row.workers))
        is_twin = row.run_on == "simulated" and not row.above_cores
        return replace(
            row,
            speed_up=seconds[row.run_on, 1] / row.seconds * (row.workers if self.weak else 1),
            simulation_error=row.seconds / twin - 1 if twin and is_twin else None,
        )


def _timed(workload: Workload, cluster: Hosts) -> tuple[float, Stats]:
    started = time.perf_counter()
    result = workload.solve(cluster=cluster)
    seconds = time.perf_counter() - started
    workload.check(result)
    return seconds, result.stats
