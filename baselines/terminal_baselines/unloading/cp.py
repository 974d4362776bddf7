"""A CP-SAT model of unloading."""

from itertools import chain

from ortools.sat.python import cp_model

from terminal_baselines.exact import cp_sat
from terminal_baselines.exact.common import while_time_remains
from terminal_baselines.exact.routes import DEPOT, Arcs, Setup, add_cp_routes, read_routes
from terminal_baselines.quay_crane.cp import QuayVariables, add_quay_side
from terminal_baselines.quay_crane.separations import count_separations
from terminal_baselines.unloading import formulation, solutions
from terminal_baselines.unloading.formulation import Timing
from terminal_baselines.unloading.goals import Goal, solve_exactly
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.unloading.checker import task_spans
from terminal_gym.problems.unloading.instance import UnloadingInstance


def solve(instance: UnloadingInstance, budget: Budget, seed: int) -> Result:
    """Solve with CP-SAT, starting from the dispatching rule's schedule.

    With scenarios, this first solves each scenario whose best makespan the instance does not give.

    Args:
        instance: The instance to solve.
        budget: The time limit for all models together. Without one, the search runs until it proves the optimum.
        seed: The seed of CP-SAT's random choices.

    Returns:
        The best schedule found, with the lower bound that CP-SAT has proved.

    Raises:
        InputError: The model would not fit in memory, or the times are too large for CP-SAT.
    """
    pairs = len(instance.containers) ** 2 * (bool(instance.scenarios) + len(instance.yard_fleet))
    cp_sat.require_room(len(instance.given_bests) * (2 * count_separations(instance) + pairs))
    return solve_exactly(instance, budget, lambda goal, part, main: search_from(goal, part, seed))


def search_from(goal: Goal, budget: Budget, seed: int, work: float | None = None) -> tuple[Result | None, int | None]:
    """Search for a schedule that meets `goal`. Return it, or None, and the proven lower bound.

    `work` limits CP-SAT's deterministic time, which is roughly in seconds.
    """
    instance, model = goal.instance, cp_model.CpModel()
    timings, objective = formulation.add_timings(model, goal, budget)
    model.minimize(objective)
    nominal, *scenarios = timings
    quay, *copies = (_add_stages(model, times, budget) for times in timings)
    for copy in copies:
        for variable, copied in zip(
            *(chain(*each.on_crane, each.before.values()) for each in (quay, copy)), strict=True
        ):
            model.add(variable == copied)

    # For one case, a limit on simultaneous trips is enough. A plan for several cases must give each trip a truck.
    trucks: Arcs = {}
    if scenarios:
        fleet = len(instance.truck_ids)
        trucks = add_cp_routes(model, nominal.hand_overs, nominal.set_downs, nominal.return_time, fleet, budget)
    yard: Arcs = {}
    stackers: formulation.Stackers = []
    if instance.yard_fleet:
        set_up = formulation.yard_set_up(instance)
        yard = add_cp_routes(model, nominal.set_downs, nominal.stacked, set_up, len(instance.yard_fleet), budget)
        stackers = formulation.add_stackers(model, instance, yard, budget)
    for times in scenarios:
        _follow_routes(model, trucks, times.hand_overs, times.set_downs, times.return_time, budget)
        if yard:
            _follow_routes(model, yard, times.set_downs, times.stacked, set_up, budget)
    if not goal.strict:
        _hint(model, goal, nominal, quay)
        solutions.hint_fleets(model, goal, trucks, yard, stackers)

    solver, bound = cp_sat.search(model, budget, seed, work)
    if solver is None:
        return None, bound
    cranes = [[solver.value(chosen) for chosen in choices].index(1) for choices in quay.on_crane]
    routes = read_routes(trucks, solver.value) if trucks else solutions.assign_trucks(nominal, solver.value)
    return solutions.result_of(goal, nominal, solver.value, cranes, routes, stackers), bound


def _add_stages(model: cp_model.CpModel, times: Timing, budget: Budget) -> QuayVariables:
    """Add one case's quay side, and its limits on the numbers of simultaneous trips and stackings."""
    case = times.case

    def span(start: cp_model.IntVar, least: int, end: cp_model.LinearExprT) -> cp_model.IntervalVar:
        return model.new_interval_var(start, model.new_int_var(least, least + times.horizon, ""), end, "")

    trips = zip(case.containers, times.hand_overs, times.set_downs, strict=True)
    round_trips = [span(over, 2 * container.truck_time, down + container.truck_time) for container, over, down in trips]
    model.add_cumulative(round_trips, [1] * len(round_trips), len(case.truck_ids))
    if case.yard_fleet:
        stackings = zip(times.set_downs, (container.yard_time for container in case.containers), strict=True)
        spans = [model.new_fixed_size_interval_var(*stacking, "") for stacking in stackings]
        model.add_cumulative(spans, [1] * len(spans), len(case.yard_fleet))
    tasks = [span(*task) for task in zip(times.starts, case.least_durations, times.ends, strict=True)]
    return add_quay_side(model, case, tasks, case.least_durations, times.quay_end, times.horizon, budget)


def _follow_routes(
    model: cp_model.CpModel,
    arcs: Arcs,
    starts: list[cp_model.IntVar],
    ends: list[cp_model.IntVar],
    setup: Setup,
    budget: Budget,
) -> None:
    """Make a scenario's times follow the routes in `arcs`, which all cases share."""
    for (i, j), follows in while_time_remains(arcs.items(), budget):
        if DEPOT not in (i, j):
            model.add(ends[i] + setup(i, j) <= starts[j]).only_enforce_if(follows)


def _hint(model: cp_model.CpModel, goal: Goal, times: Timing, quay: QuayVariables) -> None:
    """Give CP-SAT the cranes and times of the starting schedule."""
    instance = goal.instance
    lifts, trips = (
        {operation.job: operation for operation in goal.start.operations if operation.stage == stage}
        for stage in ("quay", "truck")
    )
    for span, start, choices in zip(task_spans(instance, lifts), times.starts, quay.on_crane, strict=True):
        model.add_hint(start, span.start)
        for crane, chosen in zip(instance.cranes, choices, strict=True):
            model.add_hint(chosen, crane.id == span.resource)
    for container, over, down in zip(instance.containers, times.hand_overs, times.set_downs, strict=True):
        model.add_hint(over, trips[container.id].start)
        model.add_hint(down, trips[container.id].end)
