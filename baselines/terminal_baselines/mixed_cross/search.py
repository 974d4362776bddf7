"""The `search` solver of mixed cross-operation.

It anneals the rule's choices and runs the GA. The MILP then chooses blocks and loops for the best plan's berths and
quay cranes.
"""

from contextlib import suppress

from terminal_baselines.heuristics import search
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_baselines.mixed_cross import ga, milp, rules
from terminal_baselines.mixed_cross.formulation import Mooring, all_moorings
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError, NoScheduleError
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.plan import Plan

_FEW_SHIPS = 3  # with at most this many ships, the MILP then chooses the berths and quay cranes too
_NODES = 20  # the limit on the MILP's search tree, when there is no time limit


def _improve(instance: MixedCrossInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    plans = list(starts)
    if rules.plan_if_any(instance) is not None:
        plans.append(search.anneal(instance, budget.part(0.2), seed, effort))
    if not budget.spent:
        with suppress(NoScheduleError):  # with a tight fleet, the GA finds plans that no episode can reach
            plans.append(ga.solve(instance, budget.part(0.5), seed).model_copy(update={"note": None}))
    if not plans:
        return milp.solve(instance, budget, seed)
    best, ships = best_of(plans), {ship.id: ship for ship in instance.ships}
    best_moorings = [Mooring(ships[call.job], call.resource, call.quay_cranes) for call in Plan.of(best).operations]
    for moorings in [best_moorings, *[all_moorings(instance)] * (len(ships) <= _FEW_SHIPS)]:
        if not budget.spent:
            with suppress(InputError):  # the model is too large for the memory
                routed, _ = milp.search(instance, moorings, best, budget, seed, None if budget.timed else _NODES)
                best = best_of([best, routed or best])
    return best


solve = search_by(_improve)
