"""Ways to play an episode on the kernels themselves."""

import numpy as np

import terminal_gym as tg
from terminal_gym.engine.states import loaded_state, new_states, state_at
from terminal_gym.problems.mixed_cross import dynamics, state
from terminal_gym.problems.mixed_cross.plan import Plan
from terminal_gym.problems.mixed_cross.problem import PROBLEM


def fresh_state(instance):
    states = new_states(PROBLEM.dynamics, state.sizes(instance), 1)
    return state_at(states, 0), [table.reshape(-1).view(np.uint8) for table in states]


def least_playable_fleet(instance):
    """Found by the dynamics, which look for the berths that need fewest trailers when the fleet is too small."""
    instance = tg.read(instance)
    port, _ = fresh_state(instance)
    state.load(instance, port)
    port.terminal["fleet"] = 0
    dynamics.reset(port)
    return -int(port.terminal["spare"])


def best_of_all_episodes(instance):
    """The least cost over all sequences of actions, with every bound checked on the way.

    Loops can be placed in any order, so states that differ only in that are searched once.
    """
    instance, levels, seen = tg.read(instance), [], {}

    def level(depth):
        while len(levels) <= depth:
            levels.append(fresh_state(instance))
        return levels[depth]

    def search(depth, rows):
        (port, tables), (child, copies) = level(depth), level(depth + 1)
        if rows == 0:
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
        for row in range(rows):
            for copy, table in zip(copies, tables, strict=True):
                copy[:] = table
            reached = min(reached, search(depth + 1, dynamics.step(child, row)))
        assert dynamics.bound(port) <= reached + 1e-6
        seen[key] = reached
        return reached

    state.load(instance, level(0)[0])
    return search(0, dynamics.reset(level(0)[0]))


def replay(instance, result):
    """The cost of the episode that builds this plan. It fails if a row that it needs is not on offer."""
    instance, plan = tg.read(instance), Plan.of(result)
    port, ships = loaded_state(PROBLEM.dynamics, instance), [ship.id for ship in instance.ships]
    calls = sorted(plan.operations, key=lambda call: ships.index(call.job))
    wanted = {f"ship {call.job} lies at {call.resource}" for call in calls}
    for call in calls:
        wanted |= {f"ship {call.job} gets {cranes} quay cranes" for cranes in range(call.quay_cranes + 1)}
        wanted |= {f"ship {call.job} uses inbound block {block}" for block in call.inbound_blocks}
        wanted |= {f"ship {call.job} uses outbound block {block}" for block in call.outbound_blocks}
    rows = dynamics.reset(port)
    while port.terminal["choosing"] < state.SHIP:
        rows = dynamics.step(
            port, next((row for row in range(rows) if state.describe(instance, port, row) in wanted), 0)
        )

    def slot(ship, side, block):
        blocks = [instance.places[place] for place in port.yard_cranes["block"][ship, side]]
        return state.NONE if block is None else blocks.index(block)

    def take(field, value, unit=1):
        return dynamics.step(port, (port.candidates[field][:rows] // unit).tolist().index(value // unit))

    for loop in plan.loops:
        ship, partner = ships.index(loop.ships[0]), ships.index(loop.ships[-1])
        inbound, outbound = slot(ship, 0, loop.inbound_block), slot(partner, 1, loop.outbound_block)
        rows = take("ship", ship)
        rows = take("inbound", inbound)
        rows = take("outbound", outbound) if outbound == state.NONE else take("partner", partner)
        rows = take("outbound", outbound)
        rows = (
            take("trips", loop.trips)
            if loop.trips in port.candidates["trips"][:rows]
            else take("pick", state.SPELL_OUT)
        )
        while port.terminal["choosing"] == state.DIGIT:
            rows = take("trips", loop.trips, port.terminal["digit"])
    assert rows == 0
    return dynamics.estimate(port)
