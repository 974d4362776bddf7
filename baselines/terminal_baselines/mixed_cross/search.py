"""`search` for mixed cross-operation: anneal the rule's choices, then let the MILP route the best moorings."""

from contextlib import suppress

from terminal_baselines import search
from terminal_baselines.mixed_cross import milp, rules
from terminal_baselines.mixed_cross.formulation import Mooring
from terminal_baselines.rounds import best_of, search_by
from terminal_gym.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.plan import Plan
from terminal_gym.result import Result

_NODES = 20  # of the MILP's tree, without a time limit


def _improve(instance: MixedCrossInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    plans = list(starts)
    if rules.plan_if_any(instance) is not None:
        plans.append(search.anneal(instance, budget.part(0.5), seed, effort))
    if not plans:
        return milp.solve(instance, budget, seed)
    if not budget.spent:
        ships = {ship.id: ship for ship in instance.ships}
        best = best_of(plans)
        moorings = [Mooring(ships[call.job], call.resource, call.quay_cranes) for call in Plan.of(best).operations]
        with suppress(InputError):  # too large for the memory
            routed, _ = milp.search(instance, moorings, best, budget, seed, None if budget.timed else _NODES)
            plans += [] if routed is None else [routed]
    return best_of(plans)


solve = search_by(_improve)
