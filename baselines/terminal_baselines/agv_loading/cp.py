"""A CP-SAT model of AGV loading."""

from ortools.sat.python import cp_model

from terminal_baselines.agv_loading import rules
from terminal_baselines.agv_loading.models import Plan, Times, containers_by_crane, earliest_schedule, read_schedule
from terminal_baselines.exact import cp_sat
from terminal_baselines.exact.common import improve, while_time_remains
from terminal_baselines.exact.routes import add_cp_routes, hint_routes, read_routes
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading.bounds import lower_bound
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance


def solve(instance: AgvLoadingInstance, budget: Budget, seed: int) -> Result:
    """Improve the dispatching rule's schedule with CP-SAT, until it is proven optimal or the budget is spent."""
    cp_sat.require_room(3 * len(instance.containers) ** 2)
    start = rules.solve(instance)
    return improve(start, budget, lambda: search_from(instance, start, budget, seed))


def search_from(
    instance: AgvLoadingInstance, start: Result, budget: Budget, seed: int, work: float | None = None
) -> tuple[Result | None, int | None]:
    """Search for a schedule that is no worse than `start`, which is also the solver's hint.

    Returns the schedule and a lower bound; either may be None. `work` limits CP-SAT's deterministic time, which is
    roughly in seconds.
    """
    model, horizon, times = cp_model.CpModel(), int(start.objective), Times(instance)
    yard_cranes, agvs, loads = len(instance.yard_crane_ids), len(instance.agv_ids), containers_by_crane(instance)
    makespan = model.new_int_var(lower_bound(instance), horizon, "")
    handovers, lifts, trips = [], [], []
    for p, t, h in zip(times.p, times.t, times.h, strict=True):
        handovers.append(model.new_int_var(p, horizon - h - t, ""))
        lifts.append(model.new_int_var(p + t, horizon - h, ""))
        trips.append(model.new_interval_var(handovers[-1], model.new_int_var(t, horizon, ""), lifts[-1], ""))
        model.add(lifts[-1] + h <= makespan)
    for load in loads:
        model.add_no_overlap(model.new_fixed_size_interval_var(lifts[i], times.h[i], "") for i in load)
    yard_arcs = add_cp_routes(model, handovers, handovers, times.yard_gap, yard_cranes, budget)
    agv_arcs = add_cp_routes(model, handovers, lifts, times.s, agvs, budget)
    model.minimize(makespan)

    # These workload constraints are redundant, but let the solver prove bounds far sooner.
    for terms, fleet in ((times.yard_time(yard_arcs), yard_cranes), (times.agv_time(agv_arcs), agvs)):
        model.add(sum(time * follows for time, follows in while_time_remains(terms, budget)) <= fleet * makespan)
    model.add_cumulative(trips, [1] * len(trips), agvs)

    plan, *start_times = read_schedule(instance, start)
    hint_routes(model, yard_arcs, plan.yard)
    hint_routes(model, agv_arcs, plan.agv)
    for trip, handover, lift in zip(trips, *start_times, strict=True):
        model.add_hint(trip.start_expr(), handover)
        model.add_hint(trip.size_expr(), lift - handover)
        model.add_hint(trip.end_expr(), lift)
    model.add_hint(makespan, horizon)

    solver, bound = cp_sat.search(model, budget, seed, work)
    if solver is None:
        return None, bound
    quay = [sorted(load, key=lambda i: solver.value(lifts[i])) for load in loads]
    return earliest_schedule(
        instance, Plan(read_routes(yard_arcs, solver.value), read_routes(agv_arcs, solver.value), quay)
    ), bound
