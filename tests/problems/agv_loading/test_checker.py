from itertools import permutations

import pytest

import terminal_gym as tg
from problems.agv_loading.strategies import ship
from support import broken_rule, changed, example

INSTANCE, RESULT = example("agv-9-containers")


def altered(*changes):
    """Return the example's result with each (job, stage, field, value) changed."""
    result = RESULT
    for job, stage, field, value in changes:
        position = [(operation["job"], operation["stage"]) for operation in RESULT["operations"]].index((job, stage))
        result = changed(result, f"operations/{position}/{field}", value)
    return result


def test_the_example_is_valid_in_any_order():
    tg.check(INSTANCE, RESULT)
    tg.check(INSTANCE, RESULT | {"operations": RESULT["operations"][::-1]})


@pytest.mark.parametrize(
    ("rule", "changes", "words"),
    [
        ("start", [("3", "yard", "start", -1)], "before time 0"),
        ("duration", [("3", "yard", "start", 1)], "at least 107"),
        ("duration", [("2", "yard", "end", 620), ("2", "agv", "start", 620)], "at least 101"),
        ("duration", [("3", "quay", "end", 342)], "must last 128"),
        ("handover", [("3", "agv", "start", 108)], '"YC1" (0 to 107)'),
        ("handover", [("3", "agv", "end", 212)], '"QC1" (213 to 341)'),
        ("crane", [("3", "quay", "resource", "QC2")], '"3" on "QC2"'),
        ("yard_travel", [("1", "yard", "start", 250)], "at least 144 apart"),
        ("yard_travel", [("2", "yard", "start", 486)], "at least 132 apart"),
        ("yard_travel", [("6", "yard", "resource", "YC1")], "overlap"),
        ("agv_travel", [("4", "agv", "resource", "AGV1"), ("1", "agv", "resource", "AGV2")], "at least 105 apart"),
        ("agv_travel", [("6", "agv", "resource", "AGV1")], "overlap"),
        ("quay_overlap", [("8", "agv", "end", 282), ("8", "quay", "start", 282), ("8", "quay", "end", 414)], '"6"'),
        ("coverage", [("3", "agv", "resource", "AGV4")], "AGV4"),
        ("coverage", [("3", "agv", "job", "4")], "twice"),
    ],
)
def test_each_broken_rule_is_named(rule, changes, words):
    error = broken_rule(INSTANCE, altered(*changes))
    assert error.rule == rule
    assert words in error.detail


def test_the_time_under_the_crane_holds_both_ways_and_a_differing_return_time_warns():
    with pytest.warns(UserWarning, match='the return time differs for "QC1" to "B1"'):
        tg.check(changed(INSTANCE, "travel/B1", {"QC1": 999}), RESULT)
    only_back = changed(changed(INSTANCE, "travel/QC1/B1", ...), "travel/B1", {"QC1": 999})
    assert broken_rule(only_back, RESULT).rule == "duration"


def test_trips_in_one_instant_may_be_listed_in_any_order():
    travel = {"QC1": {"A": 0, "B": 0}, "QC2": {"A": 9, "B": 0}}
    instance = ship([("QC1", "A", 5, 5), ("QC2", "B", 5, 5)], travel, 1, 2)
    result = tg.solve(instance, "cp").to_dict()
    assert result["objective"] == 10
    trips, rest = (
        [operation for operation in result["operations"] if (operation["stage"] == "agv") == kind]
        for kind in (True, False)
    )
    for order in permutations(trips):
        tg.check(instance, result | {"operations": [*order, *rest]})
    assert broken_rule(changed(instance, "travel/QC1/B", 1), result).rule == "agv_travel"


def test_the_metrics_of_a_two_container_schedule():
    metrics = tg.solve(ship([("QC", "B", 10, 20)] * 2, {"QC": {"B": 30}}, 1, 1), "rule").metrics
    # Hand-overs at 20 and 80, lifts at 50 and 110.
    assert metrics == pytest.approx(
        {
            "quay_utilisation": 20 / 120,
            "agv_utilisation": 60 / 120,
            "yard_utilisation": 40 / 120,
            "crane_waiting": 50,
            "empty_travel": 30,
            "moves_per_hour": 60,
        },
        abs=1e-4,
    )
