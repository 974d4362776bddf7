from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.quay_crane.strategies import vessels
from support import broken_rule, changed, example

INSTANCE, RESULT = example("quay-10-tasks")


def moved(result, job, start):
    """Return the result with one job moved to a new start."""
    operations = [
        one | {"start": start, "end": start + one["end"] - one["start"]} if one["job"] == job else one
        for one in result["operations"]
    ]
    return result | {"operations": operations, "objective": max(one["end"] for one in operations), "bound": None}


@pytest.mark.parametrize(
    ("instance", "result", "rule", "named"),
    [
        (changed(INSTANCE, "cranes/1/ready", 3), RESULT, "window", '"4" on "QC2" (3 to 72)'),
        (INSTANCE, moved(RESULT, "1", -1), "window", '"1"'),
        (changed(INSTANCE, "precedences/0", ["5", "4"]), RESULT, "precedence", '"5" on "QC2" (288 to 296)'),
        (changed(INSTANCE, "exclusions", [["1", "7"]]), RESULT, "exclusion", '"7" on "QC2" (85 to 285)'),
        (INSTANCE, moved(RESULT, "8", 327), "travel", "needs 6"),
        (INSTANCE, moved(RESULT, "7", 80), "travel", "overlap on one crane"),
        (changed(INSTANCE, "safety_margin", 2), RESULT, "interference", '"3" on "QC2"'),
        (INSTANCE, changed(RESULT, "operations/0/end", 130), "duration", "must last 131"),
        (INSTANCE, changed(RESULT, "operations/2", ...), "coverage", '"3" is missing'),
        (INSTANCE, changed(RESULT, "operations/2/job", "2"), "coverage", "twice"),
        (INSTANCE, changed(RESULT, "operations/2/job", "x"), "coverage", 'unknown job "x"'),
        (INSTANCE, changed(RESULT, "operations/2/resource", "QC9"), "coverage", '"QC9"'),
        (INSTANCE, changed(RESULT, "operations/2/stage", "yard"), "coverage", '"yard"'),
        (INSTANCE, changed(RESULT, "objective", 519), "objective", "520"),
        (INSTANCE, changed(RESULT, "bound", 521), "bound", "521"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_broken_rule_is_named(instance, result, rule, named):
    error = broken_rule(instance, result)
    assert error.rule == rule
    assert named in str(error)


def test_a_crane_must_reach_its_end_bay_before_it_withdraws():
    instance, result = example("quay-20-tasks-windows")
    assert broken_rule(instance, moved(result, "18", 207)).rule == "window"


def test_order_and_needless_waiting_do_not_matter():
    later = moved(RESULT, "8", 900)
    tg.check(INSTANCE, later | {"operations": later["operations"][::-1]})


@settings(max_examples=300)
@given(vessels(4, 3), st.data())
def test_the_travel_and_interference_checks_agree_with_a_check_of_all_pairs(vessel, data):
    fleet = [{"id": crane["id"], "bay": 1} for crane in vessel["cranes"]]
    vessel |= {"cranes": fleet, "precedences": [], "exclusions": []}
    placed = [
        (task, data.draw(st.integers(0, len(fleet) - 1)), data.draw(st.integers(100, 220))) for task in vessel["tasks"]
    ]
    valid = True
    for (i, v, start_i), (j, w, start_j) in combinations(sorted(placed, key=lambda one: one[1]), 2):
        overlap = i["bay"] - j["bay"] + (vessel["safety_margin"] + 1) * (w - v)
        if v == w or overlap > 0:
            gap = vessel["travel_time"] * abs(overlap)
            valid &= start_i + i["duration"] + gap <= start_j or start_j + j["duration"] + gap <= start_i
    operations = [
        {"job": task["id"], "stage": "quay", "resource": f"c{crane}", "start": start, "end": start + task["duration"]}
        for task, crane, start in placed
    ]
    result = RESULT | {"operations": operations, "objective": max(one["end"] for one in operations), "bound": None}
    if valid:
        tg.check(vessel, result)
    else:
        assert broken_rule(vessel, result).rule in ("travel", "interference")
