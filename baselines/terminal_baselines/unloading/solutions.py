"""Converts a result into an exact solver's starting solution, and the solver's solution into a result."""

import heapq
from collections.abc import Callable, Sequence
from typing import Any

from terminal_baselines.exact.routes import Arcs, hint_routes, routes_in
from terminal_baselines.unloading.formulation import AnyModel, Stackers, Timing
from terminal_baselines.unloading.goals import Goal
from terminal_gym.engine.states import loaded_state
from terminal_gym.errors import InvalidScheduleError
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading import timing
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM
from terminal_gym.problems.unloading.state import BEGIN, HAND_OVER, STACK

Value = Callable[[Any], float]


def hint_fleets(model: AnyModel, goal: Goal, trucks: Arcs, yard: Arcs, stackers: Stackers) -> None:
    """Give the solver the routes of the trucks and the yard cranes in the starting schedule."""
    instance = goal.instance
    jobs = [container.id for container in instance.containers]
    routes = {stage: routes_in(goal.start, stage, jobs) for stage in ("truck", "yard")}
    hint_routes(model, trucks, list(routes["truck"].values()))
    hint_routes(model, yard, list(routes["yard"].values()))
    for index, cranes in enumerate(stackers):
        for crane, (stacks, first) in cranes.items():
            route = routes["yard"].get(instance.yard_fleet[crane].id, [])
            model.add_hint(stacks, int(index in route))
            model.add_hint(first, int(route[:1] == [index]))


def assign_trucks(times: Timing, value: Value) -> list[list[int]]:
    """Give each trip to the truck that is back first, and return each truck's containers in order.

    The trips must never need more trucks at once than there are.
    """
    fleet = [(0.0, truck) for truck in range(len(times.case.truck_ids))]
    routes: list[list[int]] = [[] for _ in fleet]
    for index in sorted(range(len(times.hand_overs)), key=lambda index: value(times.hand_overs[index])):
        truck = fleet[0][1]
        heapq.heapreplace(fleet, (value(times.set_downs[index]) + times.case.containers[index].truck_time, truck))
        routes[truck].append(index)
    return routes


def result_of(
    goal: Goal,
    times: Timing,
    value: Value,
    cranes: Sequence[int],
    routes: Sequence[Sequence[int]],
    stackers: Stackers,
) -> Result | None:
    """Retime the solution's machines and orders in integers. Return None if rounding has made them invalid."""
    instance = goal.instance
    state = loaded_state(PROBLEM.dynamics, instance)
    trucks = {index: truck for truck, route in enumerate(routes) for index in route}
    events, job = [], 0
    for task, (positions, crane) in enumerate(zip(instance.task_containers, cranes, strict=True)):
        # Adding half a unit sorts the task's start after any hand-over that it waits for.
        start = value(times.starts[task]) + 0.5
        opened = sum(window.ready < start for window in instance.cranes[crane].all_windows)
        events.append((start, BEGIN, task, crane, state.cranes["first_window"][crane] + max(0, opened - 1)))
        for index in positions:
            events.append((value(times.hand_overs[index]), HAND_OVER, job, crane, trucks.get(index, 0)))
            if stackers:
                stacker = max(stackers[index], key=lambda crane: value(stackers[index][crane][0]))
                events.append((value(times.set_downs[index]), STACK, job, trucks.get(index, 0), stacker))
            job += 1
    moves = [event[1:] for event in sorted(events)]
    if not _in_order(moves, instance):
        return None
    state.moves[: len(moves)] = moves
    if instance.scenarios:
        state.cases["best"] = goal.bests
    timing.replay(state, 0)
    timing.evaluate_plan(state)
    result = PROBLEM.dynamics.result(instance, state)
    try:
        PROBLEM.check(instance, result)
    except InvalidScheduleError:
        return None
    return result


def _in_order(moves: Sequence[tuple[int, int, int, int]], instance: UnloadingInstance) -> bool:
    """Return whether, in every move, the giving machine holds the container and the taking machine is empty."""
    firsts = instance.task_cuts
    lifts: dict[int, range] = {}
    loads: dict[int, int] = {}
    for kind, job, holder, machine in moves:
        if kind == BEGIN and not lifts.get(holder):
            lifts[holder] = range(firsts[job], firsts[job + 1])
        elif kind == HAND_OVER and job in lifts.get(holder, ())[:1] and machine not in loads:
            lifts[holder] = lifts[holder][1:]
            loads |= {machine: job} if instance.yard_fleet else {}
        elif kind != STACK or loads.pop(holder, None) != job:
            return False
    return True
