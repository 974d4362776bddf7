"""The thesis's mixed-integer linear programme (MILP), equations 4.1 to 4.15, after Meisel (2011)."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from ortools.linear_solver.python.model_builder import LinearExpr, Model, Variable

from terminal_baselines.exact import scip
from terminal_baselines.exact.common import improve, while_time_remains
from terminal_baselines.exact.linear_export import ModelFile
from terminal_baselines.quay_crane import rules
from terminal_baselines.quay_crane.separations import Slot, count_separations, separations, slots
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane.bounds import lower_bound
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance, QuaySide
from terminal_gym.problems.quay_crane.partial_schedule import clear_schedule, place
from terminal_gym.problems.quay_crane.problem import PROBLEM
from terminal_gym.problems.quay_crane.state import QuayState


class QuayVariables(NamedTuple):
    """The MILP's binary variables that assign the tasks to windows and order them."""

    inside: list[dict[Slot, Variable]]  # x: for each task, whether it lies in a window
    before: dict[tuple[int, int], Variable]  # y: whether one task ends before another starts

    def crane_of(self, task: int, value: scip.Values) -> int:
        """Return the crane that works `task` in a solution."""
        return max(self.inside[task], key=lambda slot: value(self.inside[task][slot])).crane


def solve(instance: QuayCraneInstance, budget: Budget, seed: int, export: ModelFile | None = None) -> Result:
    """Solve the MILP with SCIP, starting from the dispatching rule's schedule.

    Args:
        instance: The instance to solve.
        budget: The time limit. Without one, the search runs until it proves the optimum.
        seed: The seed of SCIP's random choices.
        export: The path of an .lp or .mps file to which the model is also written.

    Returns:
        The best schedule found, with the lower bound that SCIP has proved.

    Raises:
        InputError: The model would not fit in memory.
    """
    scip.require_room(3 * count_separations(instance))
    start = rules.solve(instance)
    return improve(start, budget, lambda: _search(instance, start, budget, seed, export))


def _search(
    instance: QuayCraneInstance, start: Result, budget: Budget, seed: int, export: Path | None
) -> tuple[Result | None, int | None]:
    model, horizon = Model(), int(start.objective)
    durations = [task.duration for task in instance.tasks]
    ends = [model.new_num_var(duration, horizon, f"C_{task + 1}") for task, duration in enumerate(durations)]
    starts = [end - duration for end, duration in zip(ends, durations, strict=True)]
    makespan = model.new_int_var(lower_bound(instance), horizon, "Cmax")
    # A model for export is built completely, whatever the time limit.
    variables = add_quay_side(
        model, instance, starts, ends, durations, makespan, horizon, Budget() if export else budget
    )
    model.minimize(makespan)
    hint_quay_side(model, instance, variables, start.operations)
    for variable, value in zip([*ends, makespan], [*(span.end for span in start.operations), horizon], strict=True):
        model.add_hint(variable, value)

    values, bound = scip.search(model, budget, seed, export)
    if values is None:
        return None, None
    # SCIP's times are floats within a tolerance, so keep its cranes and order, and recompute the times as integers.
    state = loaded_state(PROBLEM.dynamics, instance)
    clear_schedule(state)
    order = sorted(range(len(ends)), key=lambda task: values(ends[task]) - durations[task])
    fits = all(_append(state, task, variables.crane_of(task, values)) for task in order)
    return PROBLEM.dynamics.result(instance, state) if fits else None, scip.integer_bound(bound)


@kernel
def _append(state: QuayState, index: int, crane: int) -> bool:
    """Place a task on a crane at its earliest time. Return False if it fits no window or is not ready."""
    task = state.tasks[index]
    start, _ = rail.earliest_start(state, task, crane, task.duration)
    if start == rail.NEVER or task.waiting_for > 0:
        return False
    place(state, index, crane, start)
    return True


def add_quay_side(
    model: Model,
    instance: QuaySide,
    starts: Sequence[LinearExpr],
    ends: Sequence[LinearExpr],
    least_durations: Sequence[int],
    last_end: Variable,
    horizon: int,
    budget: Budget,
    prefix: str = "",
) -> QuayVariables:
    """Add equations 4.2 to 4.15, and the exclusions of equation 3.10. No task may end after `horizon`."""
    inside, on_crane = [], []
    for task, duration in while_time_remains(enumerate(least_durations), budget):
        x = {
            slot: model.new_bool_var(f"{prefix}x_{task + 1}_{slot.crane + 1}_{slot.window + 1}")
            for slot in slots(instance, task, duration, horizon)
        }
        model.add(last_end >= ends[task])  # 4.2
        model.add(sum(x.values()) == 1)  # 4.3
        model.add(starts[task] >= sum(slot.earliest_start * x[slot] for slot in x))  # 4.4
        model.add(ends[task] <= sum(slot.latest_end * x[slot] for slot in x))  # 4.5
        inside.append(x)
        on_crane.append({crane: sum(x[slot] for slot in x if slot.crane == crane) for crane, *_ in x})

    y = {}
    exclusions = {frozenset(pair) for pair in instance.indexed(instance.exclusions)}
    for i, j in while_time_remains(combinations(range(len(ends)), 2), budget):
        y[i, j], y[j, i] = (model.new_bool_var(f"{prefix}y_{a + 1}_{b + 1}") for a, b in ((i, j), (j, i)))
        conditions = [
            (on_crane[i][v] + on_crane[j][w], gap)
            for v, w, gap in separations(instance, i, j)
            if v in on_crane[i] and w in on_crane[j]
        ]
        for both, gap in conditions + [(2, 0)] * (frozenset((i, j)) in exclusions):
            model.add(both <= 1 + y[i, j] + y[j, i])  # 4.6
            model.add(ends[i] + gap - starts[j] <= (horizon + gap) * (3 - y[i, j] - both))  # 4.7
            model.add(ends[j] + gap - starts[i] <= (horizon + gap) * (3 - y[j, i] - both))  # 4.8
    for i, j in instance.indexed(instance.precedences):
        model.add(ends[i] <= starts[j])  # 4.9
    _add_capacities(model, instance, inside, least_durations, last_end, budget)
    return QuayVariables(inside, y)


def _add_capacities(
    model: Model,
    instance: QuaySide,
    inside: list[dict[Slot, Variable]],
    durations: Sequence[int],
    last_end: Variable,
    budget: Budget,
) -> None:
    """Add equations 4.13 to 4.15, which limit the work in each window."""
    members = defaultdict(list)
    for task, options in enumerate(inside):
        for slot, chosen in options.items():
            members[slot.crane, slot.window].append((task, slot, chosen))
    for (crane, index), tasks in members.items():
        window = instance.cranes[crane].all_windows[index]
        load = LinearExpr.sum([durations[task] * chosen for task, _, chosen in tasks])
        for _, slot, chosen in while_time_remains(tasks, budget):
            model.add(last_end >= slot.earliest_start * chosen + load)  # 4.13
        if window.withdraw is None or window.end_bay is None:
            continue
        length = window.withdraw - window.ready
        model.add(load <= length - instance.travel_time * abs(window.start_bay - window.end_bay))  # 4.14
        for task, _, chosen in while_time_remains(tasks, budget):
            bay = instance.tasks[task].bay
            detour = instance.travel_time * (abs(window.start_bay - bay) + abs(window.end_bay - bay))
            model.add(load <= length - detour * chosen)  # 4.15


def hint_quay_side(model: Model, instance: QuaySide, variables: QuayVariables, spans: Sequence[Operation]) -> None:
    """Give SCIP a starting solution. `spans` has one operation for each task, in the order of the tasks."""
    for span, options in zip(spans, variables.inside, strict=True):
        for slot, chosen in options.items():
            holds = slot.earliest_start <= span.start and span.end <= slot.latest_end
            model.add_hint(chosen, int(holds and instance.cranes[slot.crane].id == span.resource))
    for (i, j), ordered in variables.before.items():
        model.add_hint(ordered, int(spans[i].end <= spans[j].start))
