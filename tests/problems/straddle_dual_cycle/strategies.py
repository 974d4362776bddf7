"""Hypothesis strategies for straddle-carrier instances, with edge cases that the generator never samples."""

from hypothesis import strategies as st


@st.composite
def terminals(draw, most_containers, most_cranes=3, most_carriers=3, most_spare_slots=2, least_crane_gap=0):
    """Sample an instance in which cranes may be idle and exports may share a location.

    A travel table is asymmetric and ignores the triangle inequality.
    """
    cranes = [f"q{index}" for index in range(draw(st.integers(1, most_cranes)))]
    kinds = draw(st.sampled_from([["import"], ["export"], *[["import", "export"]] * 4]))
    containers = []
    for index in range(draw(st.integers(1, most_containers) | st.just(most_containers))):
        container = {"id": f"c{index}", "crane": draw(st.sampled_from(cranes)), "kind": draw(st.sampled_from(kinds))}
        if container["kind"] == "export":
            container["location"] = f"e{draw(st.integers(0, 3))}"
        containers.append(container | {"quay_time": draw(st.integers(1, 30))})
    imports = sum(container["kind"] == "import" for container in containers)
    slots = [f"s{index}" for index in range(imports + draw(st.integers(0, most_spare_slots)))]
    places = cranes + slots + sorted({container["location"] for container in containers if "location" in container})
    rng = draw(st.randoms(use_true_random=True))

    def time(origin, destination):
        at_quay = (origin in cranes) + (destination in cranes)
        least = 0 if origin == destination else (0, 1, least_crane_gap)[at_quay]
        return rng.choice([least, rng.randint(least, 40), rng.randint(least, 40)])

    if draw(st.booleans()):
        travel = {"travel": {origin: {other: time(origin, other) for other in places} for origin in places}}
    else:
        points = {place: [rng.randint(-30, 30) / 10, rng.randint(0, 3)] for place in places}
        travel = {"coordinates": points, "speed": draw(st.sampled_from([0.1, 0.3, 7]))}
    return {
        "format": 1,
        "problem": "straddle_dual_cycle",
        "name": "random",
        "cycle": draw(st.sampled_from(["dual", "dual", "single"])),
        "cranes": cranes,
        "carriers": draw(st.integers(1, most_carriers)),
        "slots": slots,
        "containers": containers,
        **travel,
    }
