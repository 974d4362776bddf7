"""The efficiency analysis of the paper's section 5.3: which fleet loads most containers for its machines."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

from terminal_baselines.agv_loading.dea import Efficiency, dea
from terminal_gym.api.solve import solve
from terminal_gym.base.files import PathLike
from terminal_gym.errors import InputError
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance

# Each case is a solver's run, and a linear programme over all the cases.
_MOST_CASES = 2000
_SECONDS_A_MINUTE = 60


class FleetCase(NamedTuple):
    instance: str
    cranes: int
    agvs: int
    yard_cranes: int
    makespan: int
    containers_per_minute: float
    efficiency: Efficiency
    """Its input weights are those of the quay cranes, the AGVs and the yard cranes."""


def sweep_fleets(
    instances: InstanceLike | Sequence[InstanceLike],
    agvs: Iterable[int] | None = None,
    yard_cranes: Iterable[int] | None = None,
    solver: PathLike = "rule",
    **arguments: Any,
) -> list[FleetCase]:
    """Solve each instance with each fleet, and rank the cases: the most efficient first, then the quickest.

    A kind of machine without sizes keeps each instance's own. `arguments` go to `terminal_gym.solve`.
    """
    ships = [read_ship(one) for one in (instances if isinstance(instances, list | tuple) else [instances])]
    sizes = {"agvs": agvs, "yard_cranes": yard_cranes}
    swept = {field: list(dict.fromkeys(counts)) for field, counts in sizes.items() if counts is not None}
    cases = len(ships)
    for counts in swept.values():
        cases *= len(counts)
    if not 1 <= cases <= _MOST_CASES:
        raise InputError(f"the sweep has {cases:,} cases; it must have 1 to {_MOST_CASES:,}")
    fleets = [dict(zip(swept, counts, strict=True)) for counts in product(*swept.values())]
    variants = [ship.model_copy(update=fleet) for ship in ships for fleet in fleets]

    makespans = []
    for variant in variants:
        result = solve(variant, solver, **arguments)
        if result.interrupted:  # a case that was cut short would rank unfairly
            raise KeyboardInterrupt
        makespans.append(int(result.objective))
    machines = [(len(one.cranes), len(one.agv_ids), len(one.yard_crane_ids)) for one in variants]
    rates = [_SECONDS_A_MINUTE * len(one.containers) / time for one, time in zip(variants, makespans, strict=True)]
    ranked = [
        FleetCase(variant.name, *fleet, makespan, rate, score)
        for variant, fleet, makespan, rate, score in zip(
            variants, machines, makespans, rates, dea(machines, rates), strict=True
        )
    ]
    return sorted(ranked, key=lambda case: (-round(case.efficiency.score, 6), -case.containers_per_minute))


def read_ship(source: Any) -> AgvLoadingInstance:
    instance = read(source)
    if not isinstance(instance, AgvLoadingInstance):
        raise InputError(f"the instance {instance.name} is for {instance.problem}; a fleet sweep needs agv_loading")
    return instance


def as_table(cases: Sequence[FleetCase]) -> list[list[str]]:
    """A header and a row a case. The instances are named only where they differ."""
    named = len({case.instance for case in cases}) > 1
    header = ["rank", "QCs", "AGVs", "YCs", "makespan", "containers/min", "efficiency"]
    table = [[*["instance"] * named, *header, "QC weight", "AGV weight", "YC weight"]]
    for rank, case in enumerate(cases, start=1):
        counts = (rank, case.cranes, case.agvs, case.yard_cranes, case.makespan)
        figures = (case.containers_per_minute, case.efficiency.score, *case.efficiency.input_weights)
        table.append([*[case.instance] * named, *map(str, counts), *(f"{figure:.3f}" for figure in figures)])
    return table
