"""What the MILP and the CP-SAT model share: both choose routes and an order of lifts, which are then timed."""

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
    yard: Routes
    agv: Routes
    quay: Routes


class Times:
    """An instance's times by position, under the paper's names."""

    def __init__(self, instance: AgvLoadingInstance) -> None:
        self._instance, self._containers = instance, instance.containers
        self.h = [container.quay_time for container in instance.containers]
        self.p = [container.yard_time for container in instance.containers]
        self.t = [instance.trip(container) for container in instance.containers]

    def s(self, i: int, j: int) -> int:
        """The AGV's empty trip from i to j."""
        return self._instance.empty_trip(self._containers[i].crane, self._containers[j].block)

    def yard_gap(self, i: int, j: int) -> int:
        """From handing over i to handing over j: the paper's w + p."""
        return self._instance.yard_setup(self._containers[i], self._containers[j]) + self.p[j]

    def yard_time(self, arcs: Arcs) -> Iterator[tuple[int, Any]]:
        """(time, arc) terms whose sum is at most the makespan for each yard crane, and so prove bounds sooner."""
        return _terms(arcs, self.p, self.yard_gap, [t + h for t, h in zip(self.t, self.h, strict=True)])

    def agv_time(self, arcs: Arcs) -> Iterator[tuple[int, Any]]:
        """The same for each AGV."""
        heads = [p + t for p, t in zip(self.p, self.t, strict=True)]
        return _terms(arcs, heads, lambda i, j: self.s(i, j) + self.t[j], self.h)


def _terms(
    arcs: Arcs, heads: Sequence[int], between: Callable[[int, int], int], tails: Sequence[int]
) -> Iterator[tuple[int, Any]]:
    for (i, j), follows in arcs.items():
        yield heads[j] if i == DEPOT else tails[i] if j == DEPOT else between(i, j), follows


def crane_loads(instance: AgvLoadingInstance) -> list[list[int]]:
    """The containers of each quay crane that has any."""
    loads: dict[str, list[int]] = {crane: [] for crane in instance.busy_cranes}
    for index, container in enumerate(instance.containers):
        loads[container.crane].append(index)
    return list(loads.values())


def read_schedule(instance: AgvLoadingInstance, result: Result) -> tuple[Plan, list[int], list[int]]:
    """A result's plan, and each container's hand-over and lift."""
    index = {container.id: position for position, container in enumerate(instance.containers)}
    routes = (list(routes_in(result, stage, index).values()) for stage in Plan._fields)
    trips = sorted((one for one in result.operations if one.stage == "agv"), key=lambda trip: index[trip.job])
    return Plan(*routes), [trip.start for trip in trips], [trip.end for trip in trips]


def timed(instance: AgvLoadingInstance, plan: Plan) -> Result | None:
    """The plan with everything as early as it can be, or None if its machines wait for each other in a circle."""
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
    _carry_out(state, order, machines)
    return PROBLEM.dynamics.result(instance, state)


@kernel
def _carry_out(state: LoadingState, events: Table, machines: Table) -> None:
    timing.clear(state)
    for event in events:
        if event < state.terminal.containers:
            timing.dispatch(state, event, machines[0, event], machines[1, event])
        else:
            timing.lift(state, event - state.terminal.containers)
