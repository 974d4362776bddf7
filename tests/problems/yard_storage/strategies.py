"""Hypothesis strategies for yards that are far more irregular and fuller than the generator's."""

from hypothesis import assume
from hypothesis import strategies as st

import terminal_gym as tg


@st.composite
def yards(draw, most_arrivals, largest):
    """Sample a valid yard. `largest` limits the number of carriers, and the stacks and tiers of each bay."""
    count, moment = st.integers(1, largest), st.sampled_from([0, 0, 5, 40, 300, 2000])

    def place(name, **sizes):
        return {
            "id": name,
            "x": draw(st.sampled_from([0, 0, 6.1, -15, 40.25])),
            "y": draw(st.integers(0, 2)) * 9,
            **sizes,
        }

    stations = [place(f"S{index}", slots=draw(st.integers(2, 3))) for index in range(draw(st.integers(1, 2)))]
    bays = [place(f"B{index}", stacks=draw(count), height=draw(count)) for index in range(draw(st.integers(1, 2)))]
    station, containers = st.sampled_from([one["id"] for one in stations]), []
    for bay in bays:
        bay["stacked"] = [[] for _ in range(bay["stacks"])]
        for stack in bay["stacked"]:
            for _ in range(draw(st.integers(0, bay["height"]))):
                stack.append(f"c{len(containers)}")
                leaving = {"destination": draw(station), "due": draw(moment)} if draw(st.integers(0, 3)) else {}
                containers.append({"id": stack[-1], **leaving})
    instance = {
        "format": 1,
        "problem": "yard_storage",
        "name": "yard",
        "carriers": draw(count),
        "hoist_speed": draw(st.sampled_from([0.3, 50])),
        "stations": stations,
        "bays": bays,
        "containers": containers,
    }
    clock = 0
    for number in range(draw(st.integers(0, most_arrivals))):
        # Most are due within two seconds, so that many more containers pass through than the bays hold at once.
        clock += draw(st.sampled_from([0, 1, 3, 100]))
        times = {"arrival": clock, "due": clock + draw(st.sampled_from([0, 1, 2, 400]))}
        containers.append({"id": f"new{number}", "origin": draw(station), "destination": draw(station), **times})
        if not _is_valid(instance):
            containers.pop()
    assume(_is_valid(instance))
    return instance


def _is_valid(instance):
    try:
        tg.read(instance)
    except tg.InputError:
        return False
    return True


def relocation_text(stacks):
    """Return the text of a block-relocation file, from each stack's priorities."""
    lines = [f"{len(stacks)} {sum(map(len, stacks))}", *(" ".join(map(str, [len(one), *one])) for one in stacks)]
    return "\n".join(lines) + "\n"
