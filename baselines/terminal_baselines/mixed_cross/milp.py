"""The `milp` solver of mixed cross-operation.

It first solves the model without the limit on the fleet, whose optimum often fits the fleet anyway. Only if that gives
no plan does it solve the whole model.
"""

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

# At an optimum, SCIP's bound equals the objective only to about this relative error.
_TOLERANCE = 1e-7


def solve(instance: MixedCrossInstance, budget: Budget, seed: int, export: ModelFile | None = None) -> Result:
    """Plan the ships with a mixed-integer linear program, starting from the rule's plan if there is one.

    Args:
        instance: The ships and the terminal.
        budget: The time limit. Without one, the solver runs until it proves the optimum.
        seed: The seed of SCIP's random choices.
        export: A file to which the whole model is written before it is solved.

    Returns:
        The best plan found, with SCIP's lower bound if it has one.

    Raises:
        InputError: The model would need too much memory, or `export` cannot be written.
        NoScheduleError: No plan was found. The message says whether the instance is proven impossible.
    """
    moorings = all_moorings(instance)
    if export is not None:
        _export(instance, moorings, export)
    start = rules.plan_if_any(instance)
    found, bound = search(instance, moorings, start, budget, seed)
    if start is not None:
        if found is not None and found.objective > start.objective >= found.objective * (1 - _TOLERANCE):
            found = start  # the same cost, summed in another order
        return improve(
            start, budget, lambda: (found, _snapped_bound(bound, min(start.objective, (found or start).objective)))
        )
    if found is not None:
        return found.model_copy(update={"bound": _snapped_bound(bound, found.objective)})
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
    """Return the best plan found that uses only `moorings`, and a lower bound on all such plans.

    Either may be None. The bound is infinite if there is provably no such plan. `nodes` limits SCIP's search tree.
    """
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
    """Write the whole model to a file, whatever the time limit."""
    scip.require_room(model_size(instance, moorings, with_fleet=True))
    write_model(Formulation(instance, moorings, True, Budget()).model.export_to_proto(), path)


def _snapped_bound(bound: float | None, objective: float) -> float | None:
    """Return the objective if the bound is within SCIP's tolerance of it, and otherwise the bound.

    A bound far above the objective is an error, and is left for the checker to report.
    """
    return objective if bound is not None and math.isclose(bound, objective, rel_tol=_TOLERANCE) else bound
