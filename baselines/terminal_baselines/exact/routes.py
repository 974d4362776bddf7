"""Routing constraints for a fleet of identical machines with set-up times, for the exact models.

The variables say which job follows which, and not which machine does a job.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, permutations
from typing import Any

from ortools.linear_solver.python import model_builder
from ortools.sat.python import cp_model

from terminal_baselines.exact.common import while_time_remains
from terminal_gym.engine.budget import Budget
from terminal_gym.model.operations import by_resource
from terminal_gym.model.result import Result

DEPOT = -1

# For each (job, next job on its machine), a Boolean variable. A route begins and ends at DEPOT.
Arcs = dict[tuple[int, int], Any]
# The least time from one job's end to the next one's start, as a number or an expression; None if it cannot follow.
Setup = Callable[[int, int], Any]


def add_cp_routes(
    model: cp_model.CpModel, starts: Sequence[Any], ends: Sequence[Any], setup: Setup, machines: int, budget: Budget
) -> Arcs:
    """Require the jobs to form at most `machines` routes with set-up times between jobs, and return the arcs."""
    arcs = {arc: model.new_bool_var("") for job in range(len(starts)) for arc in ((DEPOT, job), (job, DEPOT))}
    for i, j in while_time_remains(permutations(range(len(starts)), 2), budget):
        if (gap := setup(i, j)) is not None:
            arcs[i, j] = model.new_bool_var("")
            model.add(ends[i] + gap <= starts[j]).only_enforce_if(arcs[i, j])
    model.add_multiple_circuit([(i + 1, j + 1, follows) for (i, j), follows in arcs.items()])
    model.add(sum(arcs[DEPOT, job] for job in range(len(starts))) <= machines)
    return arcs


def add_milp_routes(
    model: model_builder.Model,
    name: str,
    starts: Sequence[Any],
    ends: Sequence[Any],
    setup: Setup,
    machines: int,
    big_m: int,
    budget: Budget,
) -> Arcs:
    """Add the constraints of `add_cp_routes` to a MILP, and return the arcs, whose names begin with `name`.

    `big_m` must be at least any end time plus any set-up time. Every job must take time, because that rules out cycles.
    """
    jobs = range(len(starts))
    pairs = [arc for job in jobs for arc in ((DEPOT, job), (job, DEPOT))]
    arcs = {(i, j): model.new_bool_var(f"{name}_{i + 1}_{j + 1}") for i, j in pairs}
    for i, j in while_time_remains(permutations(jobs, 2), budget):
        if (gap := setup(i, j)) is not None:
            arcs[i, j] = model.new_bool_var(f"{name}_{i + 1}_{j + 1}")
            model.add(ends[i] + gap - starts[j] <= big_m * (1 - arcs[i, j]))
    leaving, entering = defaultdict(list), defaultdict(list)
    for (i, j), follows in arcs.items():
        leaving[i].append(follows)
        entering[j].append(follows)
    for job in while_time_remains(jobs, budget):
        model.add(model_builder.LinearExpr.sum(leaving[job]) == 1)
        model.add(model_builder.LinearExpr.sum(entering[job]) == 1)
    model.add(model_builder.LinearExpr.sum(leaving[DEPOT]) <= machines)
    return arcs


def routes_in(result: Result, stage: str, jobs: Iterable[str]) -> dict[str, list[int]]:
    """Return each used machine's jobs at one stage of a schedule, in order, as indices into `jobs`."""
    position = {job: index for index, job in enumerate(jobs)}
    work = by_resource(operation for operation in result.operations if operation.stage == stage)
    return {machine: [position[operation.job] for operation in operations] for machine, operations in work.items()}


def hint_routes(model: cp_model.CpModel | model_builder.Model, arcs: Arcs, routes: Sequence[Sequence[int]]) -> None:
    """Give the solver these routes as a starting solution."""
    used = {arc for route in routes if route for arc in pairwise((DEPOT, *route, DEPOT))}
    for arc, follows in arcs.items():
        model.add_hint(follows, int(arc in used))


def read_routes(arcs: Arcs, value: Callable[[Any], float]) -> list[list[int]]:
    """Return each used machine's jobs in order, from a solution in which `value` gives each variable's value."""
    used = [arc for arc, follows in arcs.items() if value(follows) > 0.5]
    successor = dict(used)
    routes = [[job] for origin, job in used if origin == DEPOT]
    for route in routes:
        while successor[route[-1]] != DEPOT:
            route.append(successor[route[-1]])
    return routes
