"""A CP-SAT model of straddle carriers in dual cycles."""

from functools import cache
from typing import Any

from ortools.sat.python import cp_model

from terminal_baselines.exact import cp_sat
from terminal_baselines.exact.common import improve, while_time_remains
from terminal_baselines.exact.routes import DEPOT, add_cp_routes, hint_routes, read_routes
from terminal_baselines.straddle_dual_cycle import plans, rules
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle.bounds import lower_bound
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance


def solve(instance: StraddleInstance, budget: Budget, seed: int) -> Result:
    """Improve the dispatching rule's schedule with CP-SAT, until it is proven optimal or the budget is spent."""
    choices = instance.imports * len(instance.slots)
    cp_sat.require_room(len(instance.containers) ** 2 + choices * len(instance.trip_starts) / 2)
    start = rules.solve(instance)
    return improve(start, budget, lambda: search_from(instance, start, budget, seed))


def search_from(
    instance: StraddleInstance, start: Result, budget: Budget, seed: int, work: float | None = None
) -> tuple[Result | None, int | None]:
    """Search for a schedule that is no worse than `start`, which is also the solver's hint.

    Returns the schedule and a lower bound; either may be None. `work` limits CP-SAT's deterministic time, which is
    roughly in seconds.
    """
    model, containers, time = cp_model.CpModel(), instance.containers, instance.travel_time
    horizon, first_plan = plans.horizon_for(instance, int(start.objective)), plans.plan_of(instance, start)
    fleet = len(instance.carrier_ids)
    makespan = model.new_int_var(lower_bound(instance), int(start.objective), "")
    export_trips = [time(job.origin, job.crane) if job.is_export else 0 for job in containers]
    lifts = [model.new_int_var(0, int(start.objective), "") for _ in containers]
    handovers = [model.new_int_var(trip, horizon, "") for trip in export_trips]
    slots = {
        i: model.new_int_var(0, len(instance.slots) - 1, "") for i, job in enumerate(containers) if not job.is_export
    }
    model.add_all_different(slots.values())
    times = {plans.LIFT: lifts, plans.HANDOVER: handovers}
    for (i, earlier), gap, (j, later) in plans.quay_gaps(instance):
        model.add(times[earlier][i] + gap <= times[later][j])
    for lift, container in zip(lifts, containers, strict=True):
        model.add(lift + container.quay_time <= makespan)

    @cache
    def approach_options(crane: str, is_export: bool, origin: str) -> list[int]:
        """Return the possible times from a hand-over to `origin`: one after an export, else one for each slot."""
        if is_export:
            return [time(crane, origin)]
        return [time(crane, slot) + time(slot, origin) for slot in instance.slots]

    @cache
    def approach(i: int, origin: str) -> Any:
        """Return the time from the hand-over of i to `origin`: a constant after an export, else a variable."""
        options = approach_options(containers[i].crane, containers[i].is_export, origin)
        if containers[i].is_export:
            return options[0]
        chosen = model.new_int_var_from_domain(cp_model.Domain.from_values(options), "")
        model.add_element(slots[i], options, chosen)
        model.add_hint(chosen, options[instance.slots.index(first_plan.locations[i])])
        return chosen

    def setup(i: int, j: int) -> Any:
        return approach(i, containers[j].origin) if plans.may_follow(instance, i, j) else None

    starts = [handover - trip for handover, trip in zip(handovers, export_trips, strict=True)]
    arcs = add_cp_routes(model, starts, handovers, setup, fleet, budget)

    # The fleet's total travel must fit in the makespan. This is redundant, but lets the solver prove bounds sooner.
    last = {sequence[-1] for sequence in instance.sequences.values() if sequence}
    travel = [
        min(approach_options(containers[i].crane, containers[i].is_export, containers[j].origin)) * follows
        for (i, j), follows in while_time_remains(arcs.items(), budget)
        if DEPOT not in (i, j) and (containers[j].is_export or j not in last)
    ]
    model.add(sum(travel) + sum(export_trips) <= fleet * makespan)
    model.minimize(makespan)

    hint_routes(model, arcs, first_plan.routes)
    model.add_hint(makespan, int(start.objective))
    for i, lift in enumerate(plans.operations_of(instance, start, "quay")):
        model.add_hint(lifts[i], lift.start)
    for i, trip in enumerate(plans.operations_of(instance, start, "carrier")):
        model.add_hint(handovers[i], trip.start + export_trips[i])
    for i, slot in slots.items():
        model.add_hint(slot, instance.slots.index(first_plan.locations[i]))

    solver, bound = cp_sat.search(model, budget, seed, work)
    if solver is None:
        return None, bound
    locations = [job.location or instance.slots[solver.value(slots[i])] for i, job in enumerate(containers)]
    return plans.earliest_schedule(instance, plans.Plan(read_routes(arcs, solver.value), locations)), bound
