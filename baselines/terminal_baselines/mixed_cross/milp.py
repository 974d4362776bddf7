"""The MILP: first without the fleet, whose optimum often fits it anyway, and then with it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from terminal_baselines.exact import scip
from terminal_baselines.exact.common import OutOfTimeError, improve
from terminal_baselines.exact.linear_export import ModelFile, write_model
from terminal_baselines.mixed_cross import rules
from terminal_baselines.mixed_cross.formulation import Formulation, Mooring, all_moorings, model_size
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError, NoScheduleError
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance

# SCIP's bound at an optimum is the objective only to about this many digits.
_TOLERANCE = 1e-7


def solve(instance: MixedCrossInstance, budget: Budget, seed: int, export: ModelFile | None = None) -> Result:
    moorings = all_moorings(instance)
    if export is not None:
        _export(instance, moorings, export)
    start = rules.plan_if_any(instance)
    found, bound = search(instance, moorings, start, budget, seed)
    if start is not None:
        if found is not None and found.objective > start.objective >= found.objective * (1 - _TOLERANCE):
            found = start  # the same cost, summed in another order
        return improve(start, lambda: (found, _capped(bound, min(start.objective, (found or start).objective))))
    if found is not None:
        return found.model_copy(update={"bound": _capped(bound, found.objective)})
    if bound == math.inf:
        raise NoScheduleError(
            f"{instance.name} is impossible: no plan needs only {instance.trailers} trailers (proven)"
        )
    raise NoScheduleError(
        f"{instance.name}: found no plan for {instance.trailers} trailers before the search ended; one may still exist"
    )


def search(
    instance: MixedCrossInstance,
    moorings: Sequence[Mooring],
    start: Result | None,
    budget: Budget,
    seed: int,
    nodes: int | None = None,
) -> tuple[Result | None, float | None]:
    """The best plan found that uses only `moorings`, and the bound on all such: infinite if there is none."""
    scip.require_room(model_size(instance, moorings, with_fleet=False))
    found, bounds = None, []
    # The second model may be too large for the memory; the first one's bound still holds then.
    with suppress(OutOfTimeError, InputError):
        for with_fleet in (False, True):
            scip.require_room(model_size(instance, moorings, with_fleet))
            formulation = Formulation(instance, moorings, with_fleet, budget)
            if start is not None:
                formulation.hint(start)
            values, bound = scip.search(formulation.model, budget, seed, nodes=nodes)
            bounds += [] if bound is None else [bound]
            if values is not None and (found := formulation.result(values)) is not None:
                break
    return found, max(bounds, default=None)


def _export(instance: MixedCrossInstance, moorings: Sequence[Mooring], path: Path) -> None:
    """The whole model, built to the end whatever the time limit."""
    scip.require_room(model_size(instance, moorings, with_fleet=True))
    write_model(Formulation(instance, moorings, True, Budget()).model.export_to_proto(), path)


def _capped(bound: float | None, objective: float) -> float | None:
    """A bound within SCIP's tolerance of the objective is the objective. One far above it is left for the checker."""
    return objective if bound is not None and math.isclose(bound, objective, rel_tol=_TOLERANCE) else bound
