"""Hypothesis strategies for ports that are far more irregular than the generator's."""

from hypothesis import assume
from hypothesis import strategies as st

import terminal_gym as tg

HOUR = 3600
COSTS = {"berth": 16, "quay_crane": 9, "yard_crane": 2, "trailer": 52, "idle_trailer": 4}


def port(ships, berths, inbound_blocks, outbound_blocks, **fields):
    """Build an instance from a tuple (inbound, outbound, most quay cranes, deadline) for each ship.

    The other arguments are the numbers of places, which are named B…, U… and L….
    """
    return {
        "format": 1,
        "problem": "mixed_cross",
        "name": "port",
        "berths": [f"B{index}" for index in range(berths)],
        "inbound_blocks": [f"U{index}" for index in range(inbound_blocks)],
        "outbound_blocks": [f"L{index}" for index in range(outbound_blocks)],
        "trailers": 1000,
        "trailer_speed": 1,
        "quay_rate": 2,
        "yard_rate": 2,
        "berthing_time": HOUR,
        "costs": COSTS,
        "ships": [
            {"id": f"s{index}", "inbound": up, "outbound": down, "bays": 9, "max_cranes": cranes, "deadline": deadline}
            for index, (up, down, cranes, deadline) in enumerate(ships)
        ],
        **fields,
    }


@st.composite
def ports(draw, most_ships, most_blocks, most_containers):
    """Sample a valid port with an ample fleet.

    Distances may be 0, differ by direction, and break the triangle inequality.
    """
    containers, blocks = st.integers(0, most_containers), st.integers(1, most_blocks)
    deadline = st.sampled_from([100 * most_containers * HOUR, (most_containers + 2) * HOUR])
    ship = st.tuples(containers, containers, st.integers(1, 3), deadline).filter(lambda row: row[0] + row[1] > 0)
    ships = [draw(ship) for _ in range(most_ships - draw(st.integers(0, most_ships - 1)))]
    fields = {
        "quay_rate": draw(st.sampled_from([1, 2, 1.5])),
        "yard_rate": draw(st.sampled_from([1, 2, 2.5, 7])),
        "costs": {name: draw(st.sampled_from([cost, cost, 0, 0.3])) for name, cost in COSTS.items()},
        "mode": draw(st.sampled_from(["mixed_cross", "mixed_cross", "mixed_cross", "separate"])),
    }
    instance = port(ships, len(ships) + draw(st.integers(0, 1)), draw(blocks), draw(blocks), **fields)
    places = [*instance["berths"], *instance["inbound_blocks"], *instance["outbound_blocks"]]
    metres = draw(st.randoms(use_true_random=True))
    instance["distances"] = {
        origin: {to: metres.choice([0, 50, 130, 400, 700, 1000]) for to in places if to != origin} for origin in places
    }
    assume(is_valid(instance))
    return instance


def is_valid(instance):
    try:
        tg.read(instance)
    except tg.InputError:
        return False
    return True
