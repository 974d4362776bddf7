"""A SimPy model of AGV loading, run by a `Dispatcher`. It has its own clock, times and breakdowns.

Usage: python examples/simpy_terminal.py [INSTANCE.json] [SOLVER]
"""

import json
import random
import sys
from pathlib import Path
from typing import Any

import simpy

from terminal_gym import Assignment, Dispatcher

BETWEEN_BREAKDOWNS, REPAIR = 3600, 300


class Terminal:
    def __init__(self, ship: dict[str, Any], solver: str, seed: int = 0) -> None:
        self.ship, self.chance, self.clock = ship, random.Random(seed), simpy.Environment()
        self.containers = {str(container["id"]): container for container in ship["containers"]}
        self.dispatcher = Dispatcher(ship, solver, time_between_breakdowns=BETWEEN_BREAKDOWNS, repair_time=REPAIR)
        self.seen: set[str] = set()
        self.log: list[tuple[int, int, Assignment]] = []

    def run(self) -> int:
        self.begin(self.dispatcher.start())
        while not self.dispatcher.finished:
            self.clock.step()
        return self.now

    @property
    def now(self) -> int:
        return int(self.clock.now)

    def begin(self, assignments: list[Assignment]) -> None:
        for assignment in assignments:
            self.clock.process(self.work(assignment))
            if assignment.machine not in self.seen:  # a machine wears from its first job on
                self.seen.add(assignment.machine)
                self.clock.process(self.wear(assignment.machine))

    def work(self, assignment: Assignment) -> Any:
        start = self.now
        yield self.clock.timeout(self.time_for(assignment))
        self.log.append((start, self.now, assignment))
        self.begin(self.dispatcher.ended(self.now, assignment.machine, assignment.container))

    def time_for(self, assignment: Assignment) -> int:
        """Cranes are skewed towards slow lifts, unlike any that an agent has trained with. AGVs keep their times."""
        if assignment.action == "lift":
            return round(
                self.containers[str(assignment.container)]["quay_time"] * self.chance.triangular(0.8, 1.6, 0.9)
            )
        if assignment.action == "fetch":
            return assignment.duration + round(self.chance.expovariate(1 / 15))
        return assignment.duration

    def wear(self, machine: str) -> Any:
        while True:
            yield self.clock.timeout(round(self.chance.expovariate(1 / BETWEEN_BREAKDOWNS)))
            self.begin(self.dispatcher.down(self.now, machine))
            yield self.clock.timeout(round(self.chance.expovariate(1 / REPAIR)))
            self.begin(self.dispatcher.back(self.now, machine))


if __name__ == "__main__":
    file = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("agv-9-containers.json")
    terminal = Terminal(json.loads(file.read_text()), sys.argv[2] if sys.argv[2:] else "ppo")
    makespan = terminal.run()
    for start, end, (machine, action, container, location, _) in sorted(terminal.log, key=lambda entry: entry[0]):
        print(f"{start:6} {end:6}  {machine:5} {action:6} {container}  {location or ''}")
    print(f"loaded after {makespan}")
