"""A CP-SAT model of quay-crane scheduling."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from ortools.sat.python import cp_model

from terminal_baselines.exact import cp_sat
from terminal_baselines.exact.common import improve, while_time_remains
from terminal_baselines.quay_crane import rules
from terminal_baselines.quay_crane.separations import clusters, count_separations, separations, slots
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane.bounds import lower_bound
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide


class QuayVariables(NamedTuple):
    """The CP-SAT variables that assign the tasks to cranes and order them."""

    on_crane: list[list[cp_model.IntVar]]  # for each task, for each crane, whether that crane works it
    before: dict[tuple[int, int], cp_model.IntVar]  # whether the first task goes first, where the two need an order


def solve(instance: QuayCraneInstance, budget: Budget, seed: int) -> Result:
    """Solve with CP-SAT, starting from the dispatching rule's schedule.

    Args:
        instance: The instance to solve.
        budget: The time limit. Without one, the search runs until it proves the optimum.
        seed: The seed of CP-SAT's random choices.

    Returns:
        The best schedule found, with the lower bound that CP-SAT has proved.

    Raises:
        InputError: The model would not fit in memory, or the times are too large for CP-SAT.
    """
    cp_sat.require_room(2 * count_separations(instance))
    start = rules.solve(instance)
    return improve(start, budget, lambda: search_from(instance, start, budget, seed))


def search_from(
    instance: QuayCraneInstance, start: Result, budget: Budget, seed: int, work: float | None = None
) -> tuple[Result | None, int | None]:
    """Search for a schedule at least as good as `start`. Return it, or None, and the proven lower bound.

    `work` limits CP-SAT's deterministic time, which is roughly in seconds.
    """
    model, horizon = cp_model.CpModel(), int(start.objective)
    durations = [task.duration for task in instance.tasks]
    starts = [model.new_int_var(0, horizon - duration, "") for duration in durations]
    spans = [model.new_fixed_size_interval_var(*span, "") for span in zip(starts, durations, strict=True)]
    makespan = model.new_int_var(lower_bound(instance), horizon, "")
    on_crane = add_quay_side(model, instance, spans, durations, makespan, horizon, budget).on_crane
    model.minimize(makespan)
    for task, operation in enumerate(start.operations):
        model.add_hint(starts[task], operation.start)
        for crane, chosen in zip(instance.cranes, on_crane[task], strict=True):
            model.add_hint(chosen, crane.id == operation.resource)

    solver, bound = cp_sat.search(model, budget, seed, work)
    if solver is None:
        return None, bound
    operations = [
        Operation(
            job=task.id,
            stage="quay",
            resource=next(
                crane.id for crane, chosen in zip(instance.cranes, choices, strict=True) if solver.value(chosen)
            ),
            start=solver.value(begin),
            end=solver.value(begin) + task.duration,
        )
        for task, begin, choices in zip(instance.tasks, starts, on_crane, strict=True)
    ]
    return Result.of(instance, operations, max(operation.end for operation in operations)), bound


def add_quay_side(
    model: cp_model.CpModel,
    instance: QuaySide,
    spans: Sequence[cp_model.IntervalVar],
    least_durations: Sequence[int],
    last_end: cp_model.IntVar,
    horizon: int,
    budget: Budget,
) -> QuayVariables:
    """Add the rules of windows, precedences and exclusions, travel and interference, over the tasks' spans."""
    starts, ends = [span.start_expr() for span in spans], [span.end_expr() for span in spans]
    on_crane = [[model.new_bool_var("") for _ in instance.cranes] for _ in spans]
    loads: dict[tuple[int, int], list[tuple[int, cp_model.IntVar]]] = {}
    for task, duration in while_time_remains(enumerate(least_durations), budget):
        model.add(ends[task] <= last_end)
        model.add_exactly_one(on_crane[task])
        options = {slot: model.new_bool_var("") for slot in slots(instance, task, duration, horizon)}
        for crane, chosen in enumerate(on_crane[task]):
            model.add(chosen == sum(inside for slot, inside in options.items() if slot.crane == crane))
        for slot, inside in options.items():
            model.add(starts[task] >= slot.earliest_start).only_enforce_if(inside)
            model.add(ends[task] <= slot.latest_end).only_enforce_if(inside)
            loads.setdefault((slot.crane, slot.window), []).append((task, inside))

    precedences = set(instance.indexed(instance.precedences))
    exclusions = {frozenset(pair) for pair in instance.indexed(instance.exclusions)}
    before = {}
    for i, j in while_time_remains(combinations(range(len(spans)), 2), budget):
        # This is unconstrained if the two tasks may overlap, as the constraints below also depend on their cranes.
        before[i, j] = i_first = model.new_bool_var("")
        if (i, j) in precedences or (j, i) in precedences:
            model.add(i_first == int((i, j) in precedences))
        conditions = [([on_crane[i][v], on_crane[j][w]], gap) for v, w, gap in separations(instance, i, j)]
        if {(i, j), (j, i)} & precedences or frozenset((i, j)) in exclusions:
            conditions.append(([], 0))
        for cranes, gap in conditions:
            model.add(ends[i] + gap <= starts[j]).only_enforce_if([*cranes, i_first])
            model.add(ends[j] + gap <= starts[i]).only_enforce_if([*cranes, ~i_first])

    # The remaining constraints are redundant, but let the solver prove bounds far sooner.
    for cluster in clusters(instance):
        model.add_no_overlap(spans[task] for task in cluster)
    for (crane, window), members in while_time_remains(loads.items(), budget):
        _add_window_load(model, instance, crane, window, members, least_durations, last_end)
    return QuayVariables(on_crane, before)


def _add_window_load(
    model: cp_model.CpModel,
    instance: QuaySide,
    crane: int,
    index: int,
    members: list[tuple[int, cp_model.IntVar]],
    durations: Sequence[int],
    last_end: cp_model.IntVar,
) -> None:
    """Require a window to hold its tasks, and the shortest route from its start bay over all their bays."""
    window = instance.cranes[crane].all_windows[index]
    used = model.new_bool_var("")
    lowest, highest = (model.new_int_var(1, instance.bays, "") for _ in range(2))
    model.add(lowest <= highest)
    for task, inside in members:
        model.add_implication(inside, used)
        model.add(lowest <= instance.tasks[task].bay).only_enforce_if(inside)
        model.add(highest >= instance.tasks[task].bay).only_enforce_if(inside)
    # The crane reaches one end of its range of bays first, and the other end last.
    rightward = model.new_bool_var("")

    def distance_to_end(position: int, if_rightward: cp_model.IntVar, if_leftward: cp_model.IntVar) -> cp_model.IntVar:
        distance = model.new_int_var(0, abs(position) + instance.bays, "")
        for bay, direction in ((if_rightward, rightward), (if_leftward, ~rightward)):
            model.add(distance >= bay - position).only_enforce_if(direction)
            model.add(distance >= position - bay).only_enforce_if(direction)
        return distance

    work = sum(durations[task] * inside for task, inside in members)
    done_at = (
        window.ready
        + work
        + instance.travel_time * (distance_to_end(window.start_bay, lowest, highest) + highest - lowest)
    )
    model.add(done_at <= last_end).only_enforce_if(used)
    model.add(window.ready * used + work <= last_end)
    if window.withdraw is not None and window.end_bay is not None:
        final_travel = instance.travel_time * distance_to_end(window.end_bay, highest, lowest)
        model.add(done_at + final_travel <= window.withdraw).only_enforce_if(used)
