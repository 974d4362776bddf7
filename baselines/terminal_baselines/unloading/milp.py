"""The MILP of the thesis's sections 5.2 and 6.2, with the p-robust and minimax objectives of 6.27 to 6.30."""

from pathlib import Path

from ortools.linear_solver.python.model_builder import Model, Variable

from terminal_baselines.exact import scip
from terminal_baselines.exact.common import while_time_remains
from terminal_baselines.exact.linear_export import ModelFile
from terminal_baselines.exact.routes import DEPOT, Arcs, Setup, add_milp_routes, read_routes
from terminal_baselines.quay_crane.milp import QuayVariables, add_quay_side, hint_quay_side
from terminal_baselines.quay_crane.separations import count_separations
from terminal_baselines.unloading import formulation, solutions
from terminal_baselines.unloading.goals import Goal, solve_exactly
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading.checker import task_spans
from terminal_gym.problems.unloading.instance import UnloadingInstance


def solve(instance: UnloadingInstance, budget: Budget, seed: int, export: ModelFile | None = None) -> Result:
    """Solve the MILP with SCIP, starting from the dispatching rule's schedule.

    With scenarios, this first solves each scenario whose best makespan the instance does not give.

    Args:
        instance: The instance to solve.
        budget: The time limit for all models together. Without one, the search runs until it proves the optimum.
        seed: The seed of SCIP's random choices.
        export: The path of an .lp or .mps file to which the main model is also written.

    Returns:
        The best schedule found, with the lower bound that SCIP has proved.

    Raises:
        InputError: The model would not fit in memory.
    """
    pairs = len(instance.containers) ** 2 * (2 + len(instance.yard_fleet))
    scip.require_room(len(instance.given_bests) * (3 * count_separations(instance) + pairs))
    return solve_exactly(instance, budget, lambda goal, part, main: _search(goal, part, seed, export if main else None))


def _search(goal: Goal, budget: Budget, seed: int, export: Path | None) -> tuple[Result | None, int | None]:
    instance, model = goal.instance, Model()
    # A model for export is built completely, whatever the time limit.
    build_budget = Budget() if export else budget
    timings, objective = formulation.add_timings(model, goal, build_budget)
    model.minimize(objective)
    nominal, *scenarios = timings
    quay, *copies = (
        add_quay_side(
            model,
            times.case,
            times.starts,
            times.ends,
            times.case.least_durations,
            times.quay_end,
            times.horizon,
            build_budget,
            prefix=f"s{index}_" if index else "",
        )
        for index, times in enumerate(timings)
    )
    for copy in copies:
        _equate(model, quay, copy, len(instance.cranes))

    set_up = formulation.yard_set_up(instance)
    longest_gap = max(container.truck_time for times in timings for container in times.case.containers)
    longest_gap = max([longest_gap, *(time for row in (instance.yard_setup or {}).values() for time in row.values())])
    big_m = max(times.horizon for times in timings) + longest_gap
    trucks = add_milp_routes(
        model,
        "truck",
        nominal.hand_overs,
        nominal.set_downs,
        nominal.return_time,
        len(instance.truck_ids),
        big_m,
        build_budget,
    )
    yard: Arcs = {}
    stackers: formulation.Stackers = []
    if fleet := len(instance.yard_fleet):
        yard = add_milp_routes(model, "yard", nominal.set_downs, nominal.stacked, set_up, fleet, big_m, build_budget)
        stackers = formulation.add_stackers(model, instance, yard, build_budget)
    for times in scenarios:
        _follow_routes(model, trucks, times.hand_overs, times.set_downs, times.return_time, big_m, build_budget)
        _follow_routes(model, yard, times.set_downs, times.stacked, set_up, big_m, build_budget)
    if not goal.strict:
        lifts = {operation.job: operation for operation in goal.start.operations if operation.stage == "quay"}
        hint_quay_side(model, instance, quay, task_spans(instance, lifts))
        solutions.hint_fleets(model, goal, trucks, yard, stackers)

    values, bound = scip.search(model, budget, seed, export)
    if values is None:
        return None, None
    cranes = [quay.crane_of(task, values) for task in range(len(instance.tasks))]
    found = solutions.result_of(goal, nominal, values, cranes, read_routes(trucks, values), stackers)
    return found, scip.integer_bound(bound)


def _equate(model: Model, quay: QuayVariables, copy: QuayVariables, cranes: int) -> None:
    """Require the tasks to have the same cranes and the same order in two cases."""
    for original, copied in zip(quay.inside, copy.inside, strict=True):
        for crane in range(cranes):
            here, there = ([x for slot, x in slots.items() if slot.crane == crane] for slots in (original, copied))
            if here or there:
                model.add(sum(here) == sum(there))
    for pair, before in quay.before.items():
        model.add(before == copy.before[pair])


def _follow_routes(
    model: Model, arcs: Arcs, starts: list[Variable], ends: list[Variable], setup: Setup, big_m: int, budget: Budget
) -> None:
    """Make a scenario's times follow the routes in `arcs`, which all cases share."""
    for (i, j), follows in while_time_remains(arcs.items(), budget):
        if DEPOT not in (i, j):
            model.add(ends[i] + setup(i, j) - starts[j] <= big_m * (1 - follows))
