"""What the MILP and the CP-SAT model share. Both choose the machines' sequences, which are then given times here."""

from collections.abc import Callable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from terminal_baselines.exact.routes import DEPOT, Arcs, routes_in
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading import timing
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.problem import PROBLEM
from terminal_gym.problems.agv_loading.state import NONE, LoadingState

# Each machine's containers in order, as positions in the instance.
Routes = Sequence[Sequence[int]]


class Plan(NamedTuple):
    """The sequences of the yard cranes, the AGVs and the quay cranes: a schedule without its times."""

    yard: Routes
    agv: Routes
    quay: Routes


class Times:
    """An instance's times under the paper's names, indexed by each container's position in the instance.

    Attributes:
        h: The quay times.
        p: The yard times.
        t: The AGVs' loaded trips.
    """

    def __init__(self, instance: AgvLoadingInstance) -> None:
        self._instance, self._containers = instance, instance.containers
        self.h = [container.quay_time for container in instance.containers]
        self.p = [container.yard_time for container in instance.containers]
        self.t = [instance.trip(container) for container in instance.containers]

    def s(self, i: int, j: int) -> int:
        """Return an AGV's empty trip from the quay crane of container i to the block of container j."""
        return self._instance.empty_trip(self._containers[i].crane, self._containers[j].block)

    def yard_gap(self, i: int, j: int) -> int:
        """Return a yard crane's least time from handing over i to handing over j: the paper's w + p."""
        return self._instance.yard_setup(self._containers[i], self._containers[j]) + self.p[j]

    def yard_time(self, arcs: Arcs) -> Iterator[tuple[int, Any]]:
        """Yield the (time, arc) terms of the yard cranes' workload. Each crane's terms sum to at most the makespan."""
        return _terms(arcs, self.p, self.yard_gap, [t + h for t, h in zip(self.t, self.h, strict=True)])

    def agv_time(self, arcs: Arcs) -> Iterator[tuple[int, Any]]:
        """Yield the (time, arc) terms of the AGVs' workload. Each AGV's terms sum to at most the makespan."""
        heads = [p + t for p, t in zip(self.p, self.t, strict=True)]
        return _terms(arcs, heads, lambda i, j: self.s(i, j) + self.t[j], self.h)


def _terms(
    arcs: Arcs, heads: Sequence[int], between: Callable[[int, int], int], tails: Sequence[int]
) -> Iterator[tuple[int, Any]]:
    """Pair each arc with its time: a head before a machine's first container, a tail after its last, else `between`."""
    for (i, j), follows in arcs.items():
        yield heads[j] if i == DEPOT else tails[i] if j == DEPOT else between(i, j), follows


def containers_by_crane(instance: AgvLoadingInstance) -> list[list[int]]:
    """Return the containers' positions for each quay crane that has any."""
    loads: dict[str, list[int]] = {crane: [] for crane in instance.busy_cranes}
    for index, container in enumerate(instance.containers):
        loads[container.crane].append(index)
    return list(loads.values())


def read_schedule(instance: AgvLoadingInstance, result: Result) -> tuple[Plan, list[int], list[int]]:
    """Return a result's plan, each container's hand-over time, and the start of each container's lift."""
    index = {container.id: position for position, container in enumerate(instance.containers)}
    routes = (list(routes_in(result, stage, index).values()) for stage in Plan._fields)
    trips = sorted((trip for trip in result.operations if trip.stage == "agv"), key=lambda trip: index[trip.job])
    return Plan(*routes), [trip.start for trip in trips], [trip.end for trip in trips]


def earliest_schedule(instance: AgvLoadingInstance, plan: Plan) -> Result | None:
    """Return the plan's schedule with every operation as early as possible.

    Returns None if the machines wait for each other in a cycle, or if a container has no yard crane or no AGV.
    """
    count = len(instance.containers)
    # Event i is container i's hand-over, and event count + i its lift.
    events = TopologicalSorter({count + index: [index] for index in range(count)})
    for routes, after, before in ((plan.yard, 0, 0), (plan.agv, count, 0), (plan.quay, count, count)):
        for i, j in (pair for route in routes for pair in pairwise(route)):
            events.add(before + j, after + i)
    try:
        order = np.array(list(events.static_order()))
    except CycleError:
        return None
    machines = np.full((2, count), NONE)
    for row, routes in zip(machines, (plan.yard, plan.agv), strict=True):
        for machine, route in enumerate(routes):
            row[list(route)] = machine
    if (machines == NONE).any():
        return None
    state = loaded_state(PROBLEM.dynamics, instance)
    _apply_events(state, order, machines)
    return PROBLEM.dynamics.result(instance, state)


@kernel
def _apply_events(state: LoadingState, events: Table, machines: Table) -> None:
    """Schedule the hand-overs and lifts in the order of `events`.

    `machines` has a row of yard cranes and one of AGVs.
    """
    timing.clear(state)
    for event in events:
        if event < state.terminal.containers:
            timing.dispatch(state, event, machines[0, event], machines[1, event])
        else:
            timing.lift(state, event - state.terminal.containers)
