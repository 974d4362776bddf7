"""Hypothesis strategies for quay sides, with far more corner cases than the generator samples."""

from hypothesis import strategies as st


@st.composite
def cranes(draw, bays, stays, longest):
    """Sample a crane's position or windows. If it `stays`, its last window never closes."""
    position = st.integers(-2, bays + 3)
    if stays and draw(st.booleans()):
        return {"bay": draw(position), "ready": draw(st.sampled_from([0, 0, 7, 2 * longest, 1000 * longest]))}
    windows, time = [], 0
    for _ in range(draw(st.integers(1, 3))):
        ready = time + draw(st.integers(0, longest))
        time = ready + draw(st.integers(0, 3 * longest))
        windows.append({"ready": ready, "withdraw": time, "start_bay": draw(position), "end_bay": draw(position)})
    if stays:
        del windows[-1]["withdraw"]
    return {"windows": windows}


@st.composite
def quay_sides(draw, most_tasks, most_cranes, longest=30):
    """Sample the fields that all problems with a rail share. `longest` is roughly a long task's duration."""
    bays, tasks, fleet = (draw(st.integers(1, most)) for most in (8, most_tasks, most_cranes))
    ids = draw(st.permutations([f"t{index}" for index in range(tasks)]))
    pairs = [(first, second) for place, first in enumerate(ids) for second in ids[place + 1 :]]
    some_pairs = st.lists(st.sampled_from(pairs), max_size=tasks) if pairs else st.just([])
    staying = draw(st.integers(0, fleet - 1))
    return {
        "format": 1,
        "name": "random",
        "bays": bays,
        "travel_time": draw(st.integers(0, 8)),
        "safety_margin": draw(st.integers(0, 2)),
        "tasks": [{"id": f"t{index}", "bay": draw(st.integers(1, bays))} for index in range(tasks)],
        "cranes": [
            {"id": f"c{index}"} | draw(cranes(bays, index == staying or draw(st.booleans()), longest))
            for index in range(fleet)
        ],
        "precedences": draw(some_pairs),
        "exclusions": draw(some_pairs),
    }


@st.composite
def vessels(draw, most_tasks, most_cranes):
    """Sample a quay-crane instance as a dict."""
    side = draw(quay_sides(most_tasks, most_cranes))
    tasks = [task | {"duration": draw(st.integers(1, 30))} for task in side["tasks"]]
    return side | {"problem": "quay_crane", "tasks": tasks}
