"""The paper's MILP, with each machine's sequence as arcs between containers in place of numbered positions.

For container i, `d[i]` is the time of its hand-over to the AGV and `u[i]` is the start of its lift. The arcs `x[i, j]`
and `y[i, j]` are 1 if j directly follows i on an AGV or on a yard crane. The numbers in comments are those of the
paper's equations.
"""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from ortools.linear_solver.python.model_builder import LinearExpr, Model, Variable

from terminal_baselines.agv_loading import rules
from terminal_baselines.agv_loading.models import (
    Plan,
    Routes,
    Times,
    containers_by_crane,
    earliest_schedule,
    read_schedule,
)
from terminal_baselines.exact import scip
from terminal_baselines.exact.common import improve, while_time_remains
from terminal_baselines.exact.linear_export import ModelFile
from terminal_baselines.exact.routes import Arcs, add_milp_routes, hint_routes, read_routes
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading.bounds import lower_bound
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance


def solve(instance: AgvLoadingInstance, budget: Budget, seed: int, export: ModelFile | None = None) -> Result:
    """Improve the dispatching rule's schedule with SCIP, until it is proven optimal or the budget is spent.

    Args:
        instance: The ship to load.
        budget: The time limit.
        seed: The seed of SCIP's random choices.
        export: The path of an .lp or .mps file to which the model is also written.

    Returns:
        The best schedule found, with the lower bound that SCIP has proved, if any.

    Raises:
        InputError: The model would need too much memory.
    """
    scip.require_room(4 * len(instance.containers) ** 2)
    start = rules.solve(instance)
    return improve(start, budget, lambda: _search(instance, start, budget, seed, export))


def _search(
    instance: AgvLoadingInstance, start: Result, budget: Budget, seed: int, export: Path | None
) -> tuple[Result | None, int | None]:
    """Build and solve the model with `start` as its hint. Return a schedule and a bound; either may be None."""
    # A model that is to be exported is built completely, whatever the time limit.
    build_budget = Budget() if export else budget
    model, horizon, times = Model(), int(start.objective), Times(instance)
    yard_cranes, agvs, loads = len(instance.yard_crane_ids), len(instance.agv_ids), containers_by_crane(instance)
    plan, handovers, lifts = read_schedule(instance, start)
    makespan = model.new_int_var(lower_bound(instance), horizon, "Cmax")
    d, u = [], []
    for i, (p, t, h) in enumerate(zip(times.p, times.t, times.h, strict=True)):
        d.append(model.new_num_var(p, horizon - h - t, f"d_{i + 1}"))
        u.append(model.new_num_var(p + t, horizon - h, f"u_{i + 1}"))
        model.add(u[i] >= d[i] + t)  # 14
    for variable, value in zip([*d, *u, makespan], [*handovers, *lifts, horizon], strict=True):
        model.add_hint(variable, value)

    longest_trip = max(time for row in instance.travel.values() for time in row.values())
    longest_gap = instance.block_travel * len(instance.blocks) + 2 * max(times.p)
    x = add_milp_routes(model, "x", d, u, times.s, agvs, horizon + longest_trip, build_budget)  # 1 to 3, 11
    y = add_milp_routes(
        model, "y", d, d, times.yard_gap, yard_cranes, horizon + longest_gap, build_budget
    )  # 4 to 6, 12
    hint_routes(model, x, plan.agv)
    hint_routes(model, y, plan.yard)
    _forbid_zero_time_subtours(model, times, x, plan.agv, build_budget)
    for load in loads:
        _add_quay_crane(model, times, load, u, lifts, makespan, horizon, build_budget)
    for terms, fleet in ((times.agv_time(x), agvs), (times.yard_time(y), yard_cranes)):
        load_time = LinearExpr.sum([time * follows for time, follows in while_time_remains(terms, build_budget)])
        model.add(load_time <= fleet * makespan)
    model.minimize(makespan)

    values, bound = scip.search(model, budget, seed, export)
    if values is None:
        return None, None
    # The solver's times are floats within a tolerance, so its sequences are timed again in whole numbers.
    quay = [sorted(load, key=lambda i: values(u[i])) for load in loads]
    return earliest_schedule(instance, Plan(read_routes(y, values), read_routes(x, values), quay)), scip.integer_bound(
        bound
    )


def _add_quay_crane(
    model: Model,
    times: Times,
    load: Sequence[int],
    u: Sequence[Variable],
    hinted_lifts: Sequence[int],
    makespan: Variable,
    horizon: int,
    budget: Budget,
) -> None:
    """Add equations 7 to 10 and 13 for the containers in `load`, which belong to one quay crane.

    `z[i, j]` is 1 if i is loaded at any time before j, so that the work before and after a lift can be summed.
    """
    z = {}
    for i, j in while_time_remains(combinations(load, 2), budget):
        z[i, j] = model.new_bool_var(f"z_{i + 1}_{j + 1}")
        model.add_hint(z[i, j], int(hinted_lifts[i] < hinted_lifts[j]))
        z[j, i] = 1 - z[i, j]
        for first, second in ((i, j), (j, i)):
            model.add(u[first] + times.h[first] - u[second] <= horizon * (1 - z[first, second]))
    first_arrival = min(times.p[i] + times.t[i] for i in load)
    for i in while_time_remains(load, budget):
        model.add(u[i] >= first_arrival + LinearExpr.sum([times.h[j] * z[j, i] for j in load if j != i]))
        model.add(makespan >= u[i] + times.h[i] + LinearExpr.sum([times.h[j] * z[i, j] for j in load if j != i]))


def _forbid_zero_time_subtours(model: Model, times: Times, x: Arcs, hinted: Routes, budget: Budget) -> None:
    """Give ranks to trips that take no time, which could otherwise form a cycle that no AGV drives."""
    count = len(times.t)
    ranks = {i: model.new_num_var(0, count, f"rank_{i + 1}") for i in range(count) if times.t[i] == 0}
    for (i, j), follows in while_time_remains(x.items(), budget):
        if i in ranks and j in ranks:
            model.add(ranks[i] + 1 - ranks[j] <= (count + 1) * (1 - follows))
    for rank, i in (place for route in hinted for place in enumerate(route)):
        if i in ranks:
            model.add_hint(ranks[i], rank)
