"""The fallback completion: a simple way to finish each ship by itself, whose trailers are held in reserve.

A ship's containers fill its nearest blocks, which gives each yard crane a *quota*. The inbound crane with the largest
quota is paired in a mixed loop with the outbound crane that gives the most trips; a tie goes to the pair that saves the
most metres. This repeats while pairs remain, and one-way loops carry the rest.

Adding the first of these loops to the plan leaves the others unchanged. So if the fallback completion fits the fleet,
there is always an action after which it still fits.
"""

import math

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross.instance import NUDGE
from terminal_gym.problems.mixed_cross.state import INBOUND, NONE, OUTBOUND, PortState

# More trailers than any fleet has, yet few enough that sums do not overflow.
_TOO_MANY = 1e6
# A yard crane's sort keys are packed into one integer with these bases, so that `max` finds the best without a branch.
_INDEX_BASE, _SAVING_BASE = 2**8, 2**24


@inlined
def trailers_for(metres: int, reach: float) -> int:
    """Return the fewest trailers, at least one, that can drive `metres` if each drives at most `reach` metres."""
    return max(1, math.ceil(min(metres / (reach * NUDGE), _TOO_MANY)))


@inlined
def loop_length(state: PortState, ship: int, inbound: int, partner: int, outbound: int) -> int:
    """Return the metres of one trip through these two yard cranes. For a one-way loop, one of them is NONE."""
    if outbound == NONE or inbound == NONE:
        alone = state.yard_cranes[ship, INBOUND if outbound == NONE else OUTBOUND, max(inbound, outbound)]
        return alone.loaded_leg + alone.empty_leg
    first, second = state.yard_cranes[ship, INBOUND, inbound], state.yard_cranes[partner, OUTBOUND, outbound]
    way_back = state.distances[state.calls[partner].berth, state.calls[ship].berth]
    return first.loaded_leg + state.distances[first.block, second.block] + second.loaded_leg + way_back


@inlined
def evaluate(state: PortState, ship: int, inbound: int, outbound: int, trips: int) -> tuple[int, int]:
    """Return the trailers and metres that the ship's fallback loops need.

    The yard cranes `inbound` and `outbound`, each of which may be NONE, are assumed to move `trips` containers first.
    Only the cranes' `trial_quota` changes in the state.
    """
    _set_trial_quotas(state, ship, INBOUND, inbound, trips)
    _set_trial_quotas(state, ship, OUTBOUND, outbound, trips)
    trailers, metres, reach = 0, 0, state.calls[ship].reach
    crane_index = _busiest(state, ship, INBOUND, True)
    while crane_index != NONE:
        first, match = state.yard_cranes[ship, INBOUND, crane_index], _best_match(state, ship, crane_index, ship, True)
        count = first.trial_quota
        if match != NONE:
            second = state.yard_cranes[ship, OUTBOUND, match]
            count = min(count, second.trial_quota)
            second.trial_quota -= count
        first.trial_quota -= count
        driven = count * loop_length(state, ship, crane_index, ship, match)
        trailers, metres = trailers + trailers_for(driven, reach), metres + driven
        crane_index = _busiest(state, ship, INBOUND, True)
    for crane_index in range(state.cargo[ship, OUTBOUND].blocks):
        crane = state.yard_cranes[ship, OUTBOUND, crane_index]
        if crane.trial_quota > 0:
            driven = crane.trial_quota * (crane.loaded_leg + crane.empty_leg)
            trailers, metres = trailers + trailers_for(driven, reach), metres + driven
    return trailers, metres


@inlined
def update(state: PortState, ship: int) -> None:
    """Recompute the ship's fallback loops, its yard cranes' quotas, and the number of spare trailers."""
    call = state.calls[ship]
    state.terminal.spare_trailers += call.fallback_trailers
    call.fallback_trailers, call.fallback_metres = evaluate(state, ship, NONE, NONE, 0)
    state.terminal.spare_trailers -= call.fallback_trailers
    for side in range(2):
        left = state.cargo[ship, side].left
        for crane_index in range(state.cargo[ship, side].blocks):
            crane = state.yard_cranes[ship, side, crane_index]
            crane.quota = min(left, crane.room)
            left -= crane.quota


@inlined
def first_loop(state: PortState, ship: int) -> tuple[int, int]:
    """Return the inbound and outbound yard cranes of the ship's first fallback loop."""
    inbound = _busiest(state, ship, INBOUND, False)
    return inbound, busiest_outbound(state, ship) if inbound == NONE else best_match(state, ship, inbound, ship)


@inlined
def busiest_outbound(state: PortState, ship: int) -> int:
    return _busiest(state, ship, OUTBOUND, False)


@inlined
def _busiest(state: PortState, ship: int, side: int, use_trial: bool) -> int:
    """Return the yard crane with the largest quota, the farthest in a tie, or NONE if all quotas are 0."""
    best = 0
    for crane_index in range(state.cargo[ship, side].blocks):
        best = max(best, _quota(state.yard_cranes[ship, side, crane_index], use_trial) * _INDEX_BASE + crane_index)
    return best % _INDEX_BASE if best >= _INDEX_BASE else NONE


@inlined
def _quota(crane: Table, use_trial: bool) -> int:
    return crane.trial_quota if use_trial else crane.quota


@inlined
def best_match(state: PortState, ship: int, inbound: int, partner: int) -> int:
    """Return the partner's outbound yard crane that pairs best with the ship's crane `inbound`.

    The result is NONE if the partner has nothing to load, or in the mode "separate".
    """
    return _best_match(state, ship, inbound, partner, False)


@inlined
def _best_match(state: PortState, ship: int, inbound: int, partner: int, use_trial: bool) -> int:
    if state.terminal.separate:
        return NONE
    first, best = state.yard_cranes[ship, INBOUND, inbound], 0
    to_unload = max(1, _quota(first, use_trial))
    for crane_index in range(state.cargo[partner, OUTBOUND].blocks):
        crane = state.yard_cranes[partner, OUTBOUND, crane_index]
        saving = _SAVING_BASE // 2 + crane.empty_leg - state.distances[first.block, crane.block]
        best = max(best, (min(to_unload, _quota(crane, use_trial)) * _SAVING_BASE + saving) * _INDEX_BASE + crane_index)
    return best % _INDEX_BASE if best >= _SAVING_BASE * _INDEX_BASE else NONE


@inlined
def _set_trial_quotas(state: PortState, ship: int, side: int, busy: int, trips: int) -> None:
    """Set one side's trial quotas, nearest block first, after the yard crane `busy` has moved `trips` containers."""
    left = state.cargo[ship, side].left - (0 if busy == NONE else trips)
    for crane_index in range(state.cargo[ship, side].blocks):
        crane = state.yard_cranes[ship, side, crane_index]
        crane.trial_quota = min(left, crane.room - (trips if crane_index == busy else 0))
        left -= crane.trial_quota
