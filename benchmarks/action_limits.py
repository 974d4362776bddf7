"""How often unloading's actions cannot reach the optimum when the quay cranes' time windows close.

Usage: python benchmarks/action_limits.py [windows] [counterexample]
"""

import math
from itertools import combinations
from random import Random
from statistics import fmean
from typing import Any

import numpy as np
from common import Rows, proven, run, solved

import terminal_gym as tg
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.problems.unloading.problem import PROBLEM

INSTANCES = 300
MOST_CONTAINERS = 4
LONGEST_TIME = 20


def windows() -> Rows:
    """The best sequence of actions against `cp`'s optimum, on tiny instances with windows that close."""
    instances = [tiny_instance(seed) for seed in range(INSTANCES)]
    optima = solved(instances, "cp")
    gaps = [
        best_by_actions(instance, optimum.objective) / optimum.objective - 1
        for instance, optimum in zip(instances, optima, strict=True)
    ]
    missed = ", ".join(f"{seed}: {gap:.1%}" for seed, gap in enumerate(gaps) if gap)
    return [
        ["cp proven", "optimum reached", "mean gap", "missed (seed: gap)"],
        [proven(optima), f"{gaps.count(0)}/{len(gaps)}", f"{fmean(gaps):.2%}", missed or "-"],
    ]


def counterexample() -> Rows:
    """One truck meets both cranes' windows only by serving QC1, QC2 and QC1, although QC2 is ready first."""
    left, right = {"start_bay": 1, "end_bay": 1}, {"start_bay": 9, "end_bay": 9}
    instance = tg.read(
        {
            "format": 1,
            "problem": "unloading",
            "name": "counterexample",
            "bays": 9,
            "travel_time": 1,
            "safety_margin": 0,
            "tasks": [{"id": "T1", "bay": 1}, {"id": "T2", "bay": 9}],
            "cranes": [
                {"id": "QC1", "windows": [{"withdraw": 60, **left}]},
                {"id": "QC2", "windows": [{"withdraw": 40, **right}, {"ready": 200, "start_bay": 9}]},
            ],
            "trucks": 1,
            "containers": [
                {"id": name, "task": task, "quay_time": quay_time, "truck_time": 10, "yard_time": 5}
                for name, task, quay_time in (("C1", "T1", 10), ("C2", "T1", 50), ("C3", "T2", 5))
            ],
        }
    )
    optimum = tg.solve(instance, "cp")
    reached = best_by_actions(instance, optimum.objective)
    return [["cp proven", "optimum", "best by actions"], [proven([optimum]), f"{optimum.objective:g}", f"{reached:g}"]]


def best_by_actions(instance: tg.Instance, optimum: float) -> float:
    """The least makespan over all sequences of actions, by a depth-first search that ends if it meets `optimum`."""
    dynamics = PROBLEM.dynamics
    states = new_states(dynamics, dynamics.sizes(instance), 1)
    state, memory = state_at(states, 0), [table.reshape(-1).view(np.uint8) for table in states]
    seen: set[tuple[bytes, ...]] = set()

    def search(actions: int, best: float) -> float:
        bound, snapshot = dynamics.bound(state), tuple(table.tobytes() for table in memory)
        if actions == 0:
            return min(best, bound)
        if snapshot in seen:
            return best
        seen.add(snapshot)
        for action in range(actions):
            if best <= max(bound, optimum):
                break
            for table, saved in zip(memory, snapshot, strict=True):
                table[:] = np.frombuffer(saved, np.uint8)
            best = search(dynamics.step(state, action), best)
        return best

    dynamics.load(instance, state)
    return search(dynamics.reset(state), math.inf)


def tiny_instance(seed: int) -> tg.Instance:
    """Two quay cranes with time windows, of which one leaves for good. Odd seeds add yard cranes."""
    rng = Random(seed)
    bays, leaving = rng.randint(1, 8), rng.randrange(2)
    tasks = [f"T{number}" for number in range(rng.randint(2, 3))]
    owners = tasks + rng.choices(tasks, k=rng.randint(0, MOST_CONTAINERS - len(tasks)))
    times = ("quay_time", "truck_time", "yard_time")
    containers: list[dict[str, Any]] = [
        {"id": f"C{number}", "task": task, **{name: rng.randint(1, LONGEST_TIME) for name in times}}
        for number, task in enumerate(owners)
    ]
    fields = {
        "format": 1,
        "problem": "unloading",
        "name": f"windows-{seed}",
        "bays": bays,
        "travel_time": rng.randint(0, 3),
        "safety_margin": rng.randint(0, 2),
        "tasks": [{"id": task, "bay": rng.randint(1, bays)} for task in tasks],
        "cranes": [{"id": f"QC{crane}", "windows": time_windows(rng, bays, crane == leaving)} for crane in range(2)],
        "precedences": [pair for pair in combinations(tasks, 2) if rng.random() < 0.25],
        "trucks": rng.randint(1, 3),
        "containers": containers,
    }
    if seed % 2:
        blocks = ("B1", "B2")
        setups = {first: {second: rng.randint(0, LONGEST_TIME) for second in blocks} for first in blocks}
        fields |= {"yard_cranes": rng.randint(1, 2), "yard_setup": setups}
        for container in containers:
            container["block"] = rng.choice(blocks)
    return tg.read(fields)


def time_windows(rng: Random, bays: int, last_closes: bool) -> list[dict[str, int]]:
    """One to three windows, each long enough for a few containers at most."""
    spans, withdraw = [], 0
    for _ in range(rng.randint(1, 3)):
        ready = withdraw + rng.randint(0, LONGEST_TIME)
        withdraw = ready + rng.randint(1, 3 * LONGEST_TIME)
        start_bay, end_bay = rng.randint(1, bays), rng.randint(1, bays)
        spans.append({"ready": ready, "withdraw": withdraw, "start_bay": start_bay, "end_bay": end_bay})
    if not last_closes:
        del spans[-1]["withdraw"], spans[-1]["end_bay"]
    return spans


if __name__ == "__main__":
    run(windows, counterexample)
