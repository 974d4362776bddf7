"""The paper's MILP, equations 1 to 21, with the further rule `carrier_order`.

For container i, `u[i]` is the start of its lift, `w[i]` is its hand-over at the buffer, and `v[i]` is the time at which
its carrier is at its place in the yard. `y[i][slot]` is 1 if import i goes to that slot, and `x[i, j]` is 1 if j
directly follows i on a carrier. The numbers in comments are those of the paper's equations.
"""

from pathlib import Path
from typing import Any

from ortools.linear_solver.python.model_builder import LinearExpr, Model

from terminal_baselines.exact import scip
from terminal_baselines.exact.common import improve, while_time_remains
from terminal_baselines.exact.linear_export import ModelFile
from terminal_baselines.exact.routes import add_milp_routes, hint_routes, read_routes
from terminal_baselines.straddle_dual_cycle import plans, rules
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle.bounds import lower_bound
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance

# An import's constraints have a term for each slot. About this many terms take as much memory as a constraint.
_TERMS_PER_CONSTRAINT = 20


def solve(instance: StraddleInstance, budget: Budget, seed: int, export: ModelFile | None = None) -> Result:
    """Improve the dispatching rule's schedule with SCIP, until it is proven optimal or the budget is spent.

    Args:
        instance: The ship to unload and load.
        budget: The time limit.
        seed: The seed of SCIP's random choices.
        export: The path of an .lp or .mps file to which the model is also written.

    Returns:
        The best schedule found, with the lower bound that SCIP has proved, if any.

    Raises:
        InputError: The model would need too much memory.
    """
    containers, choices = len(instance.containers), instance.imports * len(instance.slots)
    scip.require_room(containers**2 + choices + containers * choices / _TERMS_PER_CONSTRAINT)
    start = rules.solve(instance)
    return improve(start, budget, lambda: _search(instance, start, budget, seed, export))


def _search(
    instance: StraddleInstance, start: Result, budget: Budget, seed: int, export: Path | None
) -> tuple[Result | None, int | None]:
    """Build and solve the model with `start` as its hint. Return a schedule and a bound; either may be None."""
    build_budget = Budget() if export else budget  # a model that is to be exported is built completely
    model, containers, time = Model(), instance.containers, instance.travel_time
    horizon = plans.horizon_for(instance, int(start.objective))
    makespan = model.new_int_var(lower_bound(instance), start.objective, "Cmax")
    u, v, w = ([model.new_num_var(0, horizon, f"{name}_{i + 1}") for i in range(len(containers))] for name in "uvw")
    y = {
        i: {slot: model.new_bool_var(f"y_{i + 1}_{m + 1}") for m, slot in enumerate(instance.slots)}
        for i, container in while_time_remains(enumerate(containers), build_budget)
        if not container.is_export
    }
    for slot in while_time_remains(instance.slots if y else (), build_budget):
        model.add(LinearExpr.sum([chosen[slot] for chosen in y.values()]) <= 1)  # 6
    for i, container in while_time_remains(enumerate(containers), build_budget):
        model.add(u[i] + container.quay_time <= makespan)
        if container.is_export:
            model.add(v[i] + time(container.origin, container.crane) <= w[i])  # 7
        else:
            chosen = list(y[i].values())
            model.add(LinearExpr.sum(chosen) == 1)  # 5
            model.add(w[i] + LinearExpr.weighted_sum(chosen, [time(container.crane, m) for m in y[i]]) == v[i])  # 9
    times = {plans.LIFT: u, plans.HANDOVER: w}
    for (i, earlier), gap, (j, later) in plans.quay_gaps(instance):
        model.add(times[earlier][i] + gap <= times[later][j])  # 8, 10, 11, 16 to 19

    def empty_run(i: int, j: int) -> Any:
        if not plans.may_follow(instance, i, j):
            return None
        if containers[i].is_export:
            return time(containers[i].crane, containers[j].origin)  # 12, 14
        return LinearExpr.weighted_sum(list(y[i].values()), [time(m, containers[j].origin) for m in y[i]])  # 13, 15

    starts = [(v if container.is_export else w)[i] for i, container in enumerate(containers)]
    ends = [(w if container.is_export else v)[i] for i, container in enumerate(containers)]
    big_m = horizon + plans.longest_leg(instance)
    x = add_milp_routes(model, "x", starts, ends, empty_run, len(instance.carrier_ids), big_m, build_budget)  # 1 to 4
    model.minimize(makespan)

    first_plan = plans.plan_of(instance, start)
    hint_routes(model, x, first_plan.routes)
    model.add_hint(makespan, start.objective)
    lifts, trips = (plans.operations_of(instance, start, stage) for stage in ("quay", "carrier"))
    for i, (lift, trip) in enumerate(zip(lifts, trips, strict=True)):
        for variable, value in ((u[i], lift.start), (starts[i], trip.start), (ends[i], trip.end)):
            model.add_hint(variable, value)
        for slot, variable in y.get(i, {}).items():
            model.add_hint(variable, int(slot == first_plan.locations[i]))

    values, bound = scip.search(model, budget, seed, export)
    if values is None:
        return None, None
    locations = [
        container.location or max(y[i], key=lambda slot: values(y[i][slot])) for i, container in enumerate(containers)
    ]
    return plans.earliest_schedule(instance, plans.Plan(read_routes(x, values), locations)), scip.integer_bound(bound)
