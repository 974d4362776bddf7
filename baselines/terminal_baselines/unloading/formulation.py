"""The linear constraints that the MILP and the CP-SAT model of unloading share."""

from collections.abc import Callable
from typing import Any, NamedTuple

from terminal_baselines.exact.common import while_time_remains
from terminal_baselines.exact.routes import DEPOT, Arcs
from terminal_baselines.unloading.goals import Goal
from terminal_gym.engine.budget import Budget
from terminal_gym.problems.unloading import robust
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM

# A model of either solver. Both have the same methods for adding variables and linear constraints.
AnyModel = Any


class Timing(NamedTuple):
    """The time variables of one case. Containers are in the instance's order."""

    case: UnloadingInstance
    horizon: int
    starts: list[Any]  # by task
    hand_overs: list[Any]
    set_downs: list[Any]
    quay_end: Any
    makespan: Any

    @property
    def ends(self) -> list[Any]:
        """Each task's end, which is the hand-over of its last container."""
        return [self.hand_overs[positions[-1]] for positions in self.case.task_containers]

    @property
    def stacked(self) -> list[Any]:
        """The time at which each container is in its stack."""
        containers = self.case.containers
        return [
            down + container.yard_time * bool(self.case.yard_fleet)
            for down, container in zip(self.set_downs, containers, strict=True)
        ]

    def return_time(self, first: int, second: int) -> int:
        """Return a truck's empty travel between two containers, which is its return from the first."""
        return self.case.containers[first].truck_time


def add_timings(model: AnyModel, goal: Goal, budget: Budget) -> tuple[list[Timing], Any]:
    """Add each case's time variables, with the order of each container's stages. Return them and the objective."""
    instance, cases = goal.instance, goal.instance.cases.values()
    timings = [
        _add_timing(model, case, horizon, f"s{index}_" if instance.scenarios else "", budget)
        for index, (case, horizon) in enumerate(zip(cases, goal.horizons(), strict=True))
    ]
    if not instance.scenarios or goal.strict:
        return timings, timings[0].makespan
    if instance.minimax:
        worst = model.new_int_var(0, timings[0].horizon, "worst")
        for times in timings:
            model.add(worst >= times.makespan)
        return timings, worst
    excesses = [model.new_int_var(0, times.horizon, f"excess_{index}") for index, times in enumerate(timings)]
    for times, excess, best in zip(timings, excesses, goal.bests, strict=True):
        model.add(excess >= times.makespan - robust.limit(best, instance.tolerance))
    return timings, timings[0].makespan + robust.PENALTY * sum(excesses)


def _add_timing(model: AnyModel, case: UnloadingInstance, horizon: int, prefix: str, budget: Budget) -> Timing:
    # Times in a MILP need not be integers, because the plan is retimed afterwards.
    new_time = getattr(model, "new_num_var", model.new_int_var)

    def new_times(name: str, count: int) -> list[Any]:
        return [new_time(0, horizon, f"{prefix}{name}_{number}") for number in range(1, count + 1)]

    starts = new_times("start", len(case.tasks))
    hand_overs, set_downs = (new_times(name, len(case.containers)) for name in ("hand_over", "set_down"))
    quay_end = new_time(0, horizon, f"{prefix}quay_end")
    makespan = model.new_int_var(min(horizon, int(PROBLEM.lower_bound(case))), horizon, f"{prefix}Cmax")
    times = Timing(case, horizon, starts, hand_overs, set_downs, quay_end, makespan)
    for start, positions in while_time_remains(zip(starts, case.task_containers, strict=True), budget):
        for index, lifted in zip(positions, [start, *(hand_overs[index] for index in positions)], strict=False):
            model.add(hand_overs[index] >= lifted + case.containers[index].quay_time)
    for container, over, down, stacked in zip(case.containers, hand_overs, set_downs, times.stacked, strict=True):
        trip = container.truck_time + (0 if case.yard_fleet else container.yard_time)
        model.add(down >= over + trip if case.yard_fleet else down == over + trip)
        model.add(makespan >= stacked)
    last_containers = (case.containers[positions[-1]] for positions in case.task_containers)
    model.add(makespan >= quay_end + min(container.truck_time + container.yard_time for container in last_containers))
    return times


def yard_set_up(instance: UnloadingInstance) -> Callable[[int, int], int | None]:
    """Return a function that gives the set-up time between two containers, or None if no yard crane serves both."""
    servers = _servers(instance)

    def set_up(first: int, second: int) -> int | None:
        blocks = instance.containers[first].block, instance.containers[second].block
        return instance.setup_time(*blocks) if servers[first] & servers[second] else None

    return set_up


def _servers(instance: UnloadingInstance) -> list[set[int]]:
    """Return, for each container, the yard cranes that serve its block."""
    fleet = list(enumerate(instance.yard_fleet))
    of_block = {block: {index for index, crane in fleet if block in crane.blocks} for block in instance.blocks}
    return [of_block.get(container.block or "", set()) for container in instance.containers]


# For each container and each yard crane that serves it: whether that crane stacks it, and whether it does so first.
Stackers = list[dict[int, tuple[Any, Any]]]


def add_stackers(model: AnyModel, instance: UnloadingInstance, arcs: Arcs, budget: Budget) -> Stackers:
    """Give each route in the yard its own crane, which must serve all the route's blocks."""
    stackers = [
        {
            crane: tuple(model.new_bool_var(f"{name}_{index + 1}_{crane + 1}") for name in ("stacks", "first"))
            for crane in cranes
        }
        for index, cranes in enumerate(_servers(instance))
    ]
    for index, cranes in enumerate(stackers):
        model.add(sum(stacks for stacks, _ in cranes.values()) == 1)
        model.add(sum(first for _, first in cranes.values()) == arcs[DEPOT, index])
        for stacks, first in cranes.values():
            model.add(first <= stacks)
    for crane in set().union(*stackers):
        model.add(sum(cranes[crane][1] for cranes in stackers if crane in cranes) <= 1)
    for (i, j), follows in while_time_remains(arcs.items(), budget):
        for crane, (stacks, _) in stackers[i].items() if DEPOT not in (i, j) else ():
            model.add(stacks + follows <= 1 + (stackers[j][crane][0] if crane in stackers[j] else 0))
    return stackers
