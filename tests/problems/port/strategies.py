"""Hypothesis strategies for small, tight ports, with edge cases that the generator never samples."""

from hypothesis import strategies as st


@st.composite
def ports(draw, most_calls=4, most_flows=7, most_count=3):
    """Sample an instance, as a dict, in which machines and places are scarce and many events share a second.

    Calls may be empty, and may arrive before the calls that bring their loads. Trucks may come before their containers.
    A travel table is asymmetric, ignores the triangle inequality, and may give a time from a place to itself.
    """
    rng = draw(st.randoms(use_true_random=True))
    scale = draw(st.sampled_from([2, 5, 30]))

    def moment():
        return rng.choice([0, rng.randint(0, scale), rng.randint(0, 10 * scale)])

    def with_length(fields, lengths):
        length = rng.choice(lengths)
        return fields if length is None else fields | {"length": length}

    berths = [
        with_length({"id": f"B{index}", "cranes": [f"q{index}{one}" for one in range(rng.randint(1, 3))]}, [None, 1, 2])
        for index in range(draw(st.integers(1, 3)))
    ]
    blocks = [
        {"id": f"Y{index}", "capacity": rng.choice([1, 1, 2, 3, 20]), "cranes": rng.choice([1, 1, 2, 3])}
        for index in range(draw(st.integers(1, 3)))
    ]
    lengths = [None, *range(1, max(berth.get("length", 3) for berth in berths) + 1)]
    calls = [
        with_length({"id": f"c{index}", "arrival": moment()}, lengths)
        for index in range(draw(st.integers(1, most_calls)))
    ]

    # Containers pass only from a call to a later one in this order, so there is no circle.
    order = rng.sample([call["id"] for call in calls], len(calls))
    room, flows = {block["id"]: block["capacity"] for block in blocks}, []
    for _ in range(draw(st.integers(1, most_flows) | st.just(most_flows))):
        origin = rng.choice([*order, *order, "gate", *["yard"] * any(room.values())])
        later = order[order.index(origin) + 1 :] if origin in order else order
        flow = {"from": origin, "to": rng.choice([*later, *later, "gate", "yard"]), "count": rng.randint(1, most_count)}
        if origin == "yard":
            block = rng.choice([name for name in room if room[name]])
            flow |= {"block": block, "count": min(flow["count"], room[block])}
            room[block] -= flow["count"]
        if origin == "gate":
            flow["delivered"] = moment()
        if flow["to"] == "gate":
            flow["collected"] = moment()
        # A container may share a call's id.
        if flow["count"] == 1 and rng.random() < 0.3:
            flow["id"] = f"c{len(flows)}"
        flows.append(flow)

    places = [crane for berth in berths for crane in berth["cranes"]] + [block["id"] for block in blocks]
    layout = draw(st.sampled_from(["table", "table", "short", "none", "plane"]))
    if layout == "plane":
        travel = {"coordinates": {place: [rng.randint(0, scale), rng.randint(0, 2)] for place in places}, "speed": 1.5}
    else:
        longest, odds = {"table": (scale, 0.8), "short": (1, 0.4), "none": (0, 0)}[layout]

        def time(origin, other):
            return rng.randint(min(1, longest), longest) if rng.random() < odds / (8 if origin == other else 1) else 0

        travel = {"travel": {origin: {other: time(origin, other) for other in places} for origin in places}}

    instance = {
        "format": 1,
        "problem": "port",
        "name": "random",
        "berths": berths,
        "blocks": blocks,
        "vehicles": draw(st.sampled_from([1, 1, 2, 3, 5])),
        "setup_time": rng.choice([0, rng.randint(0, 3 * scale)]),
        "quay_time": rng.randint(1, scale),
        "yard_time": rng.randint(1, scale),
        "calls": calls,
        "flows": flows,
        **travel,
    }
    if draw(st.booleans()):
        instance["truck_weight"] = rng.choice([0, 0.5, 1, 3])
    if draw(st.sampled_from([False, False, True])):
        count, stages = sum(flow["count"] for flow in flows), ("discharge", "stack", "retrieve", "load")
        instance["cycles"] = {stage: [rng.randint(1, scale) for _ in range(count)] for stage in stages}
    return instance
