"""Helpers that roll out episodes directly on the kernels."""

import numpy as np

import terminal_gym as tg
from terminal_gym.engine.states import loaded_state, new_states, state_at
from terminal_gym.problems.mixed_cross import dynamics, state
from terminal_gym.problems.mixed_cross.plan import Plan
from terminal_gym.problems.mixed_cross.problem import PROBLEM


def fresh_state(instance):
    """Return an empty state, and a view of each of its tables as bytes, through which it can be copied."""
    states = new_states(PROBLEM.dynamics, state.sizes(instance), 1)
    return state_at(states, 0), [table.reshape(-1).view(np.uint8) for table in states]


def least_fleet_for_an_episode(instance):
    """Return the fewest trailers with which an episode can begin.

    With a fleet of 0, `reset` looks for the berths that need the fewest trailers, and reports the shortfall.
    """
    instance = tg.read(instance)
    port, _ = fresh_state(instance)
    state.load(instance, port)
    port.terminal["fleet"] = 0
    dynamics.reset(port)
    return -int(port.terminal["spare_trailers"])


def best_of_all_episodes(instance):
    """Return the least cost over all sequences of actions, and check every lower bound on the way.

    Loops can be added in any order, so states that differ only in that order are searched once.
    """
    instance, states, seen = tg.read(instance), [], {}

    def state_for(depth):
        while len(states) <= depth:
            states.append(fresh_state(instance))
        return states[depth]

    def search(depth, action_count):
        (port, tables), (child, copies) = state_for(depth), state_for(depth + 1)
        if action_count == 0:
            return dynamics.estimate(port)
        key = None
        if port.terminal["choosing"] == state.SHIP:
            blocks = [port.yard_cranes["block"][side][:count] for side, count in np.ndenumerate(port.cargo["blocks"])]
            loops = sorted(
                port.loops[["ship", "inbound", "partner", "outbound", "trips"]][: port.terminal["loops"]].tolist()
            )
            key = str((port.calls[["berth", "cranes"]].tolist(), [own.tolist() for own in blocks], loops))
            if key in seen:
                return seen[key]
        reached = np.inf
        for action in range(action_count):
            for copy, table in zip(copies, tables, strict=True):
                copy[:] = table
            reached = min(reached, search(depth + 1, dynamics.step(child, action)))
        assert dynamics.bound(port) <= reached + 1e-6
        seen[key] = reached
        return reached

    state.load(instance, state_for(0)[0])
    return search(0, dynamics.reset(state_for(0)[0]))


def replay(instance, result):
    """Return the cost of the episode that builds this plan. Fail if an action that the plan needs is not legal."""
    instance, plan = tg.read(instance), Plan.of(result)
    port, ships = loaded_state(PROBLEM.dynamics, instance), [ship.id for ship in instance.ships]
    calls = sorted(plan.operations, key=lambda call: ships.index(call.job))
    wanted = {f"ship {call.job} lies at {call.resource}" for call in calls}
    for call in calls:
        wanted |= {f"ship {call.job} gets {cranes} quay cranes" for cranes in range(call.quay_cranes + 1)}
        wanted |= {f"ship {call.job} uses inbound block {block}" for block in call.inbound_blocks}
        wanted |= {f"ship {call.job} uses outbound block {block}" for block in call.outbound_blocks}
    action_count = dynamics.reset(port)
    while port.terminal["choosing"] < state.SHIP:
        action_count = dynamics.step(
            port,
            next((action for action in range(action_count) if state.describe(instance, port, action) in wanted), 0),
        )

    def crane_index(ship, side, block):
        blocks = [instance.places[place] for place in port.yard_cranes["block"][ship, side]]
        return state.NONE if block is None else blocks.index(block)

    def take(field, value, unit=1):
        return dynamics.step(port, (port.candidates[field][:action_count] // unit).tolist().index(value // unit))

    for loop in plan.loops:
        ship, partner = ships.index(loop.ships[0]), ships.index(loop.ships[-1])
        inbound, outbound = crane_index(ship, 0, loop.inbound_block), crane_index(partner, 1, loop.outbound_block)
        action_count = take("ship", ship)
        action_count = take("inbound", inbound)
        action_count = take("outbound", outbound) if outbound == state.NONE else take("partner", partner)
        action_count = take("outbound", outbound)
        action_count = (
            take("trips", loop.trips)
            if loop.trips in port.candidates["trips"][:action_count]
            else take("choice", state.ANOTHER_NUMBER)
        )
        while port.terminal["choosing"] == state.DIGIT:
            action_count = take("trips", loop.trips, port.terminal["digit"])
    assert action_count == 0
    return dynamics.estimate(port)
