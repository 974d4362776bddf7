"""The `search` solver of mixed cross-operation.

It anneals whole plans for several choices of quay cranes. The MILP then chooses blocks and loops for the best plan's
berths and quay cranes.
"""

from contextlib import suppress

from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_baselines.mixed_cross import cranes, milp, rules
from terminal_baselines.mixed_cross.formulation import Mooring, all_moorings
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.plan import Plan
from terminal_gym.registry import revised

_ANNEALING_TIME = 0.6  # the fraction of the time limit, if the MILP follows
_ROUTES_PER_SECOND = 10_000  # the MILP is left out unless the time limit has a second for this many routes
_FEW_SHIPS = 3  # with at most this many ships, the MILP then chooses the berths and quay cranes too
_NODES = 20  # the limit on the MILP's search tree, when there is no time limit


def _improve(instance: MixedCrossInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    plans = [*starts, *filter(None, [rules.plan_if_any(instance)])]
    start = best_of(plans) if plans else None
    routes = len(instance.ships) ** 2 * len(instance.inbound_blocks) * len(instance.outbound_blocks)
    with_milp = instance.mode == "separate" or routes <= _ROUTES_PER_SECOND * budget.remaining
    annealing = budget.part(_ANNEALING_TIME if with_milp else 1)
    plans += filter(None, [cranes.anneal(instance, start, annealing, seed, effort)])
    if not plans:
        return milp.solve(instance, budget, seed)
    best, ships = best_of(plans), {ship.id: ship for ship in instance.ships}
    best_moorings = [Mooring(ships[call.job], call.resource, call.quay_cranes) for call in Plan.of(best).operations]
    for moorings in [best_moorings, *[all_moorings(instance)] * (len(ships) <= _FEW_SHIPS)]:
        if with_milp and not budget.spent:
            with suppress(InputError):  # the model is too large for the memory
                routed, _ = milp.search(instance, moorings, best, budget, seed, None if budget.timed else _NODES)
                best = best_of([best, routed or best])
                budget.record(best.objective)
    return best


solve = revised(2)(search_by(_improve))
