"""The standby plan: a simple way to finish each ship by itself, whose trailers are held in reserve.

A ship's containers fill its nearest blocks. The busiest inbound block is paired with the outbound block that gives
most trips, and of equals saves most, and so on; one-way loops carry the rest. Placing the first of these loops leaves
the others as they were, so an episode whose standby plan fits the fleet always has a next step that keeps it so.
"""

import math

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross.instance import NUDGE
from terminal_gym.problems.mixed_cross.state import INBOUND, NONE, OUTBOUND, PortState

# Above any fleet, and small enough to add up.
_TOO_MANY = 1e6
# A choice's keys are digits of one number, in these bases, so that the best is found without a branch.
_SLOTS, _SAVINGS = 2**8, 2**24


@inlined
def trailers_for(metres: int, reach: float) -> int:
    return max(1, math.ceil(min(metres / (reach * NUDGE), _TOO_MANY)))


@inlined
def loop_length(state: PortState, ship: int, inbound: int, partner: int, outbound: int) -> int:
    if outbound == NONE or inbound == NONE:
        alone = state.yard_cranes[ship, INBOUND if outbound == NONE else OUTBOUND, max(inbound, outbound)]
        return alone.loaded_leg + alone.empty_leg
    first, second = state.yard_cranes[ship, INBOUND, inbound], state.yard_cranes[partner, OUTBOUND, outbound]
    way_back = state.distances[state.calls[partner].berth, state.calls[ship].berth]
    return first.loaded_leg + state.distances[first.block, second.block] + second.loaded_leg + way_back


@inlined
def trial(state: PortState, ship: int, inbound: int, outbound: int, trips: int) -> tuple[int, int]:
    """The trailers and metres of the ship's standby loops, if those yard cranes first moved `trips` containers."""
    _share_out(state, ship, INBOUND, inbound, trips)
    _share_out(state, ship, OUTBOUND, outbound, trips)
    trailers, metres, reach = 0, 0, state.calls[ship].reach
    slot = _busiest(state, ship, INBOUND, True)
    while slot != NONE:
        first, mate = state.yard_cranes[ship, INBOUND, slot], _best_mate(state, ship, slot, ship, True)
        count = first.trial_share
        if mate != NONE:
            second = state.yard_cranes[ship, OUTBOUND, mate]
            count = min(count, second.trial_share)
            second.trial_share -= count
        first.trial_share -= count
        driven = count * loop_length(state, ship, slot, ship, mate)
        trailers, metres = trailers + trailers_for(driven, reach), metres + driven
        slot = _busiest(state, ship, INBOUND, True)
    for slot in range(state.cargo[ship, OUTBOUND].blocks):
        crane = state.yard_cranes[ship, OUTBOUND, slot]
        if crane.trial_share > 0:
            driven = crane.trial_share * (crane.loaded_leg + crane.empty_leg)
            trailers, metres = trailers + trailers_for(driven, reach), metres + driven
    return trailers, metres


@inlined
def renew(state: PortState, ship: int) -> None:
    """Bring the ship's standby loops, and the spare trailers, up to date."""
    call = state.calls[ship]
    state.terminal.spare += call.standby_trailers
    call.standby_trailers, call.standby_metres = trial(state, ship, NONE, NONE, 0)
    state.terminal.spare -= call.standby_trailers
    for side in range(2):
        left = state.cargo[ship, side].left
        for slot in range(state.cargo[ship, side].blocks):
            crane = state.yard_cranes[ship, side, slot]
            crane.share = min(left, crane.room)
            left -= crane.share


@inlined
def first_loop(state: PortState, ship: int) -> tuple[int, int]:
    """The two yard cranes of the ship's first standby loop."""
    slot = _busiest(state, ship, INBOUND, False)
    return slot, busiest_outbound(state, ship) if slot == NONE else best_mate(state, ship, slot, ship)


@inlined
def busiest_outbound(state: PortState, ship: int) -> int:
    return _busiest(state, ship, OUTBOUND, False)


@inlined
def _busiest(state: PortState, ship: int, side: int, on_trial: bool) -> int:
    """The yard crane with the largest share, and of equals the farthest."""
    best = 0
    for slot in range(state.cargo[ship, side].blocks):
        best = max(best, _share(state.yard_cranes[ship, side, slot], on_trial) * _SLOTS + slot)
    return best % _SLOTS if best >= _SLOTS else NONE


@inlined
def _share(crane: Table, on_trial: bool) -> int:
    return crane.trial_share if on_trial else crane.share


@inlined
def best_mate(state: PortState, ship: int, inbound: int, partner: int) -> int:
    """The partner's outbound yard crane that goes best with that inbound one, if it has anything to load."""
    return _best_mate(state, ship, inbound, partner, False)


@inlined
def _best_mate(state: PortState, ship: int, inbound: int, partner: int, on_trial: bool) -> int:
    if state.terminal.separate:
        return NONE
    first, best = state.yard_cranes[ship, INBOUND, inbound], 0
    to_unload = max(1, _share(first, on_trial))
    for slot in range(state.cargo[partner, OUTBOUND].blocks):
        crane = state.yard_cranes[partner, OUTBOUND, slot]
        saving = _SAVINGS // 2 + crane.empty_leg - state.distances[first.block, crane.block]
        best = max(best, (min(to_unload, _share(crane, on_trial)) * _SAVINGS + saving) * _SLOTS + slot)
    return best % _SLOTS if best >= _SAVINGS * _SLOTS else NONE


@inlined
def _share_out(state: PortState, ship: int, side: int, busy: int, trips: int) -> None:
    left = state.cargo[ship, side].left - (0 if busy == NONE else trips)
    for slot in range(state.cargo[ship, side].blocks):
        crane = state.yard_cranes[ship, side, slot]
        crane.trial_share = min(left, crane.room - (trips if slot == busy else 0))
        left -= crane.trial_share
