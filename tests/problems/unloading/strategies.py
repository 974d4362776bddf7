"""Hypothesis strategies for unloading instances, with far more corner cases than the generator samples."""

from hypothesis import strategies as st

from problems.quay_crane.strategies import quay_sides

TIMES = st.fixed_dictionaries({name: st.integers(1, 20) for name in ("quay_time", "truck_time", "yard_time")})


@st.composite
def yards(draw, blocks):
    """Sample yard cranes that may share blocks or serve none, and set-ups with no symmetry or triangle inequality."""
    count = draw(st.integers(1, 3))
    setups = st.sampled_from([0, 1, 3, 10, 40])
    table = {first: {second: draw(setups) for second in blocks} for first in blocks}
    if draw(st.integers(0, 3)) == 0:
        return {"yard_cranes": count, "yard_setup": table}
    servers = {block: draw(st.sets(st.integers(0, count - 1), min_size=1)) for block in blocks}
    cranes = [
        {"id": f"y{index}", "blocks": [block for block in blocks if index in servers[block]]} for index in range(count)
    ]
    return {"yard_cranes": cranes, "yard_setup": table}


@st.composite
def unloadings(draw, most_tasks, most_containers, most_cranes, *, yard=None, scenarios=False, windows=True):
    """Sample an unloading instance as a dict.

    `most_containers` limits the containers of all tasks together. With `yard=None`, an instance may or may not have
    yard cranes. An instance with scenarios has no windows that close.
    """
    side = draw(quay_sides(min(most_tasks, most_containers), most_cranes))
    if scenarios or not windows:
        side["cranes"] = [
            {"id": crane["id"], "bay": crane["windows"][0]["start_bay"], "ready": crane["windows"][0]["ready"]}
            if "windows" in crane
            else crane
            for crane in side["cranes"]
        ]
    tasks = [task["id"] for task in side["tasks"]]
    more = draw(st.integers(0, most_containers - len(tasks)))
    owners = draw(st.permutations(tasks + [draw(st.sampled_from(tasks)) for _ in range(more)]))
    containers = [{"id": f"k{index}", "task": task} | draw(TIMES) for index, task in enumerate(owners)]
    instance = side | {"problem": "unloading", "trucks": draw(st.integers(1, 3)), "containers": containers}
    if draw(st.booleans()) if yard is None else yard:
        blocks = [f"b{index}" for index in range(draw(st.integers(1, 3)))]
        instance |= draw(yards(blocks))
        for container in containers:
            container["block"] = draw(st.sampled_from(blocks))
    if scenarios:
        instance["scenarios"] = [
            {"id": f"s{index}", "containers": [{"id": container["id"]} | draw(TIMES) for container in containers]}
            for index in range(draw(st.integers(1, 2)))
        ]
        instance["criterion"] = draw(st.sampled_from(["p_robust", "minimax"]))
        instance["p"] = draw(st.sampled_from([0.15, 0.0, 0.05, 1.0]))
    return instance
