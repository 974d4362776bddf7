"""Compares the whole terminal's solvers, and times its simulation.

Usage: [PORTS=FOLDER] python benchmarks/port.py [public] [gateways] [lookahead] [speed] [growth]

FOLDER holds the five scenarios wsc2025-0.json to wsc2025-4.json. Training and tuning saw no instance here.
"""

import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, median
from timeit import repeat
from typing import Any

from common import Rows, gaps, run, with_interval
from port_model import simulate
from stopwatch import peak_megabytes

import terminal_gym as tg
from terminal_gym.api.generate import generate_many
from terminal_gym.api.solve import prepare
from terminal_gym.engine.walks import play_all
from terminal_gym.problems.port.problem import PROBLEM

SOLVERS = ("rule:fifo", "rule", "ga", "ppo", "dqn")
FIRST_SEED, GATEWAYS, LOOKAHEAD_INSTANCES = 100_000, 40, 5
CHANCE = {"noise": 0.3, "time_between_breakdowns": 36_000, "repair_time": 900, "arrival_spread": 7200}


def _scenarios() -> list[Any]:
    if "PORTS" not in os.environ:
        sys.exit("set PORTS to the folder of the five scenarios")
    return [tg.read(Path(os.environ["PORTS"], f"wsc2025-{number}.json")) for number in range(5)]


def _solved(instances: Iterable[tg.Instance]) -> dict[str, list[tg.Result]]:
    """Return each solver's checked results, without the operations, which would fill the memory."""
    runs: dict[str, list[tg.Result]] = {solver: [] for solver in SOLVERS}
    for instance in instances:
        for solver, own in runs.items():
            own.append(tg.solve(instance, solver).model_copy(update={"operations": ()}))
    return runs


def _metric(results: Iterable[tg.Result], name: str) -> list[float]:
    return [(result.metrics or {})[name] for result in results]


def _against(runs: dict[str, list[tg.Result]], solver: str) -> list[str]:
    cells = [with_interval(gaps(runs[solver], runs[other])) for other in ("rule", "ga")]
    return [*cells, f"{fmean(result.seconds or 0 for result in runs[solver]):.2f}"]


def public() -> Rows:
    """The five public scenarios: mean hours in port, and the objective's per cent above the opponents'."""
    runs = _solved(_scenarios())
    hours = {solver: _metric(own, "hours_in_port") for solver, own in runs.items()}
    rows = [["solver", *map(str, range(5)), "mean", "of rule:fifo", "to rule", "to ga", "seconds"]]
    for solver, own in hours.items():
        means = f"{fmean(own):.2f}", f"{fmean(own) / fmean(hours['rule:fifo']):.3f}"
        rows.append([solver, *(f"{one:.2f}" for one in own), *means, *_against(runs, solver)])
    return rows


def gateways() -> Rows:
    """40 weeks of `gateway-week` with noise, breakdowns and late ships: means, and per cent above the opponents."""
    runs = _solved(generate_many("Port-v0", "gateway-week", range(FIRST_SEED, FIRST_SEED + GATEWAYS), CHANCE))
    rows = [["solver", "hours in port", "trucks' minutes", "to rule", "to ga", "seconds"]]
    for solver, own in runs.items():
        means = (f"{fmean(_metric(own, name)):.2f}" for name in ("hours_in_port", "truck_stay_minutes"))
        rows.append([solver, *means, *_against(runs, solver)])
    return rows


def lookahead() -> Rows:
    """Two days of a hub, as planned: per cent above `ga` alone, and mean seconds."""
    instances = generate_many("Port-v0", "hub-2-days", range(FIRST_SEED, FIRST_SEED + LOOKAHEAD_INSTANCES), {})
    alone = [tg.solve(instance, "ga") for instance in instances]
    rows = [["solver", "futures", "to ga", "seconds"]]
    for futures, solver in product((None, 1), ("ga", "ppo")):
        own = [tg.solve(instance, solver, lookahead=futures) for instance in instances]
        seconds = fmean(result.seconds or 0 for result in own)
        rows.append([solver, str(futures or ""), with_interval(gaps(own, alone)), f"{seconds:.2f}"])
    return rows


def _seconds(work: Callable[[], object], times: int = 3) -> float:
    return median(repeat(work, number=1, repeat=times))


def _simulating(instance: tg.Instance, solver: str) -> float:
    """Return the seconds to load the instance and play it, without making the result's Python objects."""
    call: Any = prepare(instance, solver)
    scorer = call.function.__wrapped__(instance, **call.arguments).make_scorer(PROBLEM)
    return _seconds(lambda: play_all(PROBLEM, [instance], scorer))


def _stages(instance: tg.Instance, solver: str) -> list[float]:
    """Return the median seconds of three runs to simulate, to solve and to check, and this process's peak memory."""
    tg.set_threads(1)
    simulating, result = _simulating(instance, solver), tg.solve(instance, solver)
    megabytes, first = peak_megabytes(), result.seconds or 0
    copies = [result.model_copy() for _ in range(3)]  # so that the checker starts afresh each time
    checking = _seconds(lambda: tg.check(instance, copies.pop()))
    del result  # two long results would double the memory
    solving = median([first, *(tg.solve(instance, solver).seconds or 0 for _ in range(2))])
    return [simulating, solving, checking, megabytes]


def _in_new_process(instance: tg.Instance, solver: str) -> list[float]:
    tg.solve(tg.example("port-3-calls"), solver)  # fills the cache, so that the compiler's memory does not count
    # A process that this one spawned itself would inherit its peak memory.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_stages, instance, solver).result()


_STAGES = ["simulated", "with the result", "checked", "peak MB"]


def speed() -> Rows:
    """wsc2025-0 on one core, in seconds, beside the plain Python model of `rule:fifo`."""
    instance = _scenarios()[0]
    rows = [["solver", *_STAGES]]
    for solver in ("rule:fifo", "ga", "ppo"):
        rows.append([solver, *(f"{value:,.2f}" for value in _in_new_process(instance, solver))])
    return [*rows, ["plain Python", "", f"{_seconds(lambda: simulate(instance), 1):.2f}", "", ""]]


def growth() -> Rows:
    """A hub of 30 services over 10 and 100 weeks, with `rule:fifo` on one core, in seconds."""
    instances: list[Any] = [
        tg.generate("Port-v0", "hub-week", FIRST_SEED, services=30, days=days) for days in (70, 700)
    ]
    usual, tenfold = (_in_new_process(instance, "rule:fifo") for instance in instances)
    rows = [["containers", *_STAGES]]
    for instance, values in zip(instances, (usual, tenfold), strict=True):
        rows.append([f"{len(instance.container_ids):,}", *(f"{value:,.2f}" for value in values)])
    return [*rows, ["ratio", *(f"{larger / smaller:.1f}" for smaller, larger in zip(usual, tenfold, strict=True))]]


if __name__ == "__main__":
    run(public, gateways, lookahead, speed, growth)
