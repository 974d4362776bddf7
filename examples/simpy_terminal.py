"""A SimPy model of AGV loading, controlled by a `Dispatcher`.

The model keeps the clock and samples its own handling times and breakdowns. It reports each event to the dispatcher,
and carries out the assignments that the dispatcher returns.

Usage: python examples/simpy_terminal.py [INSTANCE] [SOLVER]
"""

import random
import sys
from typing import Any

import simpy

import terminal_gym as tg

BETWEEN_BREAKDOWNS, REPAIR = 3600, 300  # mean times, in seconds


class Terminal:
    """Simulates the loading of one ship, given as the dict of an instance's JSON."""

    def __init__(self, ship: dict[str, Any], solver: str, seed: int = 0) -> None:
        self.ship, self.rng, self.clock = ship, random.Random(seed), simpy.Environment()
        self.containers = {str(container["id"]): container for container in ship["containers"]}
        self.dispatcher = tg.Dispatcher(ship, solver, time_between_breakdowns=BETWEEN_BREAKDOWNS, repair_time=REPAIR)
        self.seen: set[str] = set()
        self.log: list[tuple[int, int, tg.Assignment]] = []  # start, end, assignment

    def run(self) -> int:
        """Simulate until the ship is loaded, and return the makespan."""
        self.begin(self.dispatcher.start())
        while not self.dispatcher.finished:
            self.clock.step()
        return self.now

    @property
    def now(self) -> int:
        return int(self.clock.now)

    def begin(self, assignments: list[tg.Assignment]) -> None:
        for assignment in assignments:
            self.clock.process(self.work(assignment))
            if assignment.machine not in self.seen:  # a machine can break down from its first assignment on
                self.seen.add(assignment.machine)
                self.clock.process(self.break_down(assignment.machine))

    def work(self, assignment: tg.Assignment) -> Any:
        start = self.now
        yield self.clock.timeout(self.time_for(assignment))
        self.log.append((start, self.now, assignment))
        self.begin(self.dispatcher.ended(self.now, assignment.machine, assignment.container))

    def time_for(self, assignment: tg.Assignment) -> int:
        """Sample the real duration. Crane times are skewed towards delays, unlike in training; AGVs run as planned."""
        if assignment.action == "lift":
            return round(self.containers[str(assignment.container)]["quay_time"] * self.rng.triangular(0.8, 1.6, 0.9))
        if assignment.action == "fetch":
            return assignment.duration + round(self.rng.expovariate(1 / 15))
        return assignment.duration

    def break_down(self, machine: str) -> Any:
        """Alternate between uptime and downtime, both exponentially distributed."""
        while True:
            yield self.clock.timeout(round(self.rng.expovariate(1 / BETWEEN_BREAKDOWNS)))
            self.begin(self.dispatcher.down(self.now, machine))
            yield self.clock.timeout(round(self.rng.expovariate(1 / REPAIR)))
            self.begin(self.dispatcher.back(self.now, machine))


if __name__ == "__main__":
    instance = tg.read(sys.argv[1]) if sys.argv[1:] else tg.example("agv-9-containers")
    terminal = Terminal(instance.to_dict(), sys.argv[2] if sys.argv[2:] else "ppo")
    makespan = terminal.run()
    for start, end, (machine, action, container, location, _) in sorted(terminal.log, key=lambda entry: entry[0]):
        print(f"{start:6} {end:6}  {machine:5} {action:6} {container}  {location or ''}")
    print(f"loaded after {makespan}")
