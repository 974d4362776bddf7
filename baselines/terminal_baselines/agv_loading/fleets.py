"""The efficiency analysis of the paper's section 5.3: which fleet loads the most containers per machine."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

from terminal_baselines.agv_loading.dea import Efficiency, dea
from terminal_gym.api.solve import solve
from terminal_gym.base.files import PathLike
from terminal_gym.errors import InputError
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance

# Each case costs one run of the solver, and one linear program with a constraint for every case.
_MAX_CASES = 2000
_SECONDS_PER_MINUTE = 60


class FleetCase(NamedTuple):
    """One instance solved with one fleet.

    Attributes:
        instance: The instance's name.
        cranes: The number of quay cranes.
        agvs: The number of AGVs.
        yard_cranes: The number of yard cranes.
        makespan: The makespan of the solver's schedule, in the instance's unit.
        containers_per_minute: 60 × the number of containers / `makespan`, which takes the unit to be seconds.
        efficiency: The case's DEA score and weights. The input weights are those of the quay cranes, the AGVs and the
            yard cranes, in that order.
    """

    instance: str
    cranes: int
    agvs: int
    yard_cranes: int
    makespan: int
    containers_per_minute: float
    efficiency: Efficiency


def sweep_fleets(
    instances: InstanceLike | Sequence[InstanceLike],
    agvs: Iterable[int] | None = None,
    yard_cranes: Iterable[int] | None = None,
    solver: PathLike = "rule",
    **arguments: Any,
) -> list[FleetCase]:
    """Solve AGV-loading instances with fleets of several sizes, and rank the cases by efficiency.

    A case is one instance with one number of AGVs and one number of yard cranes. `dea` scores all cases together. A
    case's inputs are its numbers of quay cranes, AGVs and yard cranes, and its output is containers per minute.

    Args:
        instances: An AGV-loading instance, or a list or tuple of them. Each may be an `Instance`, the path of an
            instance file, or its JSON as a dict. Times are taken to be seconds.
        agvs: The numbers of AGVs to try. With None, each instance keeps its own.
        yard_cranes: The numbers of yard cranes to try. With None, each instance keeps its own.
        solver: A solver's name, such as "rule" or "cp", or a trained agent's folder.
        **arguments: Passed to `terminal_gym.solve` for each case, such as `time_limit` in seconds, or `seed`.

    Returns:
        One `FleetCase` for each case, the most efficient first. Among equally efficient cases, the one with more
        containers per minute comes first. Each has the fields `instance`, `cranes`, `agvs`, `yard_cranes`, `makespan`,
        `containers_per_minute` and `efficiency`.

    Raises:
        InputError: An instance is invalid or belongs to another problem; a fleet size, the solver or an argument is
            invalid; or there are no cases or more than 2,000.
        KeyboardInterrupt: Ctrl-C stopped a solver. No ranking is returned, since that case would rank unfairly.

    Example:
        >>> import terminal_gym as tg
        >>> from terminal_baselines import sweep_fleets
        >>> cases = sweep_fleets(tg.example("agv-9-containers"), agvs=[1, 2, 3], yard_cranes=[2, 3])
        >>> len(cases), round(cases[0].efficiency.score, 3)
        (6, 1.0)
    """
    ships = [read_ship(source) for source in (instances if isinstance(instances, list | tuple) else [instances])]
    sizes = {"agvs": agvs, "yard_cranes": yard_cranes}
    swept = {field: list(dict.fromkeys(counts)) for field, counts in sizes.items() if counts is not None}
    cases = len(ships)
    for counts in swept.values():
        cases *= len(counts)
    if not 1 <= cases <= _MAX_CASES:
        raise InputError(f"the sweep has {cases:,} cases; it must have 1 to {_MAX_CASES:,}")
    fleets = [dict(zip(swept, counts, strict=True)) for counts in product(*swept.values())]
    equipped = [ship.model_copy(update=fleet) for ship in ships for fleet in fleets]

    makespans = []
    for ship in equipped:
        result = solve(ship, solver, **arguments)
        if result.interrupted:  # a case that was cut short would rank unfairly
            raise KeyboardInterrupt
        makespans.append(int(result.objective))
    machines = [(len(ship.cranes), len(ship.agv_ids), len(ship.yard_crane_ids)) for ship in equipped]
    rates = [_SECONDS_PER_MINUTE * len(ship.containers) / time for ship, time in zip(equipped, makespans, strict=True)]
    ranked = [
        FleetCase(ship.name, *fleet, makespan, rate, score)
        for ship, fleet, makespan, rate, score in zip(
            equipped, machines, makespans, rates, dea(machines, rates), strict=True
        )
    ]
    return sorted(ranked, key=lambda case: (-round(case.efficiency.score, 6), -case.containers_per_minute))


def read_ship(source: Any) -> AgvLoadingInstance:
    """Read an instance, and raise `InputError` unless it is an AGV-loading instance."""
    instance = read(source)
    if not isinstance(instance, AgvLoadingInstance):
        raise InputError(f"the instance {instance.name} is for {instance.problem}; a fleet sweep needs agv_loading")
    return instance


def as_table(cases: Sequence[FleetCase]) -> list[list[str]]:
    """Return a header and one row of text for each case. Instances are named only if their names differ."""
    named = len({case.instance for case in cases}) > 1
    header = ["rank", "QCs", "AGVs", "YCs", "makespan", "containers/min", "efficiency"]
    table = [[*["instance"] * named, *header, "QC weight", "AGV weight", "YC weight"]]
    for rank, case in enumerate(cases, start=1):
        counts = (rank, case.cranes, case.agvs, case.yard_cranes, case.makespan)
        figures = (case.containers_per_minute, case.efficiency.score, *case.efficiency.input_weights)
        table.append([*[case.instance] * named, *map(str, counts), *(f"{figure:.3f}" for figure in figures)])
    return table
