import pytest

import terminal_gym as tg
from support import broken_rule, changed, example
from terminal_gym.checker import checked_result


def schedule(**edits):
    """Return an instance and a valid schedule, with enough slack for `edits` to break one rule at a time."""
    times = {"quay_time": 10, "truck_time": 20, "yard_time": 5}
    instance = {
        **{"format": 1, "problem": "unloading", "name": "roomy", "bays": 9, "travel_time": 1, "safety_margin": 1},
        "tasks": [{"id": "a", "bay": 2}, {"id": "b", "bay": 7}],
        "cranes": [{"id": "Q1", "bay": 1}, {"id": "Q2", "bay": 8}],
        "trucks": 3,
        "containers": [{"id": name, "task": name[0], "block": "B"} | times for name in ("a1", "a2", "b1")],
        "yard_cranes": [{"id": "Y1", "blocks": ["B"]}, {"id": "Y2", "blocks": ["B"]}, {"id": "Y3", "blocks": []}],
        "yard_setup": {"B": {"B": 4}},
    }
    # For each container: its three machines, and the times of its lift, hand-over, set-down and end.
    plan = {"a1": "Q1 T1 Y1 1 11 31 36", "a2": "Q1 T2 Y1 11 21 41 46", "b1": "Q2 T3 Y2 1 11 31 36"} | edits
    operations = []
    for job, words in plan.items():
        machines, moments = words.split()[:3], [int(word) for word in words.split()[3:]]
        for stage, machine, start, end in zip(("quay", "truck", "yard"), machines, moments, moments[1:], strict=False):
            operations.append({"job": job, "stage": stage, "resource": machine, "start": start, "end": end})
    result = example("unloading-trucks-yard")[1] | {"bound": None, "operations": operations}
    return instance, result | {"objective": max(operation["end"] for operation in operations)}


@pytest.mark.parametrize("name", ["unloading-trucks", "unloading-trucks-yard"])
def test_the_examples_are_valid(name):
    tg.check(*example(name))


def test_needless_waits_are_valid():
    tg.check(*schedule(a2="Q1 T1 Y2 15 90 200 205"))


@pytest.mark.parametrize(
    ("rule", "edits"),
    [
        ("duration", {"a1": "Q1 T1 Y1 2 11 31 36"}),
        ("duration", {"a1": "Q1 T1 Y1 1 11 30 35"}),
        ("duration", {"b1": "Q2 T3 Y2 1 11 31 37"}),
        ("one_crane", {"a2": "Q2 T2 Y1 31 41 61 66"}),
        ("lift_order", {"a2": "Q1 T2 Y1 10 21 41 46"}),
        ("window", {"b1": "Q2 T3 Y2 0 11 31 36"}),
        ("travel", {"b1": "Q1 T3 Y2 25 35 55 60"}),
        ("truck_return", {"a2": "Q1 T1 Y1 11 50 70 75"}),
        ("block", {"b1": "Q2 T3 Y3 1 11 31 36"}),
        ("yard_setup", {"b1": "Q2 T3 Y1 1 11 49 54"}),
        ("coverage", {"b1": "Q2 T4 Y2 1 11 31 36"}),
    ],
)
def test_a_broken_schedule_is_named(rule, edits):
    assert broken_rule(*schedule(**edits)).rule == rule


@pytest.mark.parametrize(
    ("rule", "path", "value"),
    [
        ("interference", "safety_margin", 5),
        ("precedence", "precedences", [["b", "a"]]),
        ("exclusion", "exclusions", [["b", "a"]]),
    ],
)
def test_the_quay_sides_rules_hold_over_a_tasks_span(rule, path, value):
    instance, result = schedule()
    assert broken_rule(changed(instance, path, value), result).rule == rule


@pytest.mark.parametrize(("path", "value"), [("operations/6/end", 12), ("operations/7/end", 32)])
def test_there_is_no_buffer(path, value):
    instance, result = schedule()
    assert broken_rule(instance, changed(result, path, value)).rule == "handover"


def test_without_yard_cranes_the_truck_stays_for_the_stacking():
    instance, result = example("unloading-trucks")
    trip = next(index for index, one in enumerate(result["operations"]) if one["stage"] == "truck")
    shorter = changed(result, f"operations/{trip}/end", result["operations"][trip]["end"] - 1)
    assert broken_rule(instance, shorter).rule == "duration"


def robust_schedule():
    """Add a scenario in which a1 reaches the yard 30 later, so that a2 waits for it there and ends at 75."""
    instance, result = schedule()
    slow = [
        {name: one[name] for name in ("id", "quay_time", "truck_time", "yard_time")} for one in instance["containers"]
    ]
    slow[0]["truck_time"] += 30
    rows = [
        {"id": "nominal", "makespan": 46, "best": 46, "proven": True, "regret": 1},
        {"id": "slow", "makespan": 75, "best": 66, "proven": False, "regret": 1.1364},
    ]
    instance["scenarios"] = [{"id": "slow", "containers": slow}]
    return instance, result | {"scenarios": rows, "p_robust": True, "least_p": 0.1364}


def test_the_objective_follows_the_criterion_and_p():
    instance, result = robust_schedule()
    tg.check(instance, result)
    tg.check(instance, result | {"criterion": "minimax", "objective": 75})
    tg.check(instance, result | {"p": 0.1, "p_robust": False, "objective": 46 + 50 * (75 - 72)})


@pytest.mark.parametrize(
    ("rule", "path", "value"),
    [
        ("scenario_makespan", "scenarios/1/makespan", 74),
        ("scenario_best", "scenarios/1/best", 76),
        ("scenario_best", "scenarios/1/best", 20),
        ("regret", "scenarios/1/regret", 1.1),
        ("scenarios", "scenarios/1", ...),
        ("scenarios", "scenarios", ...),
        ("p_robust", "p_robust", False),
        ("least_p", "least_p", 0.1),
        ("objective", "criterion", "minimax"),
    ],
)
def test_a_wrong_table_of_scenarios_is_named(rule, path, value):
    instance, result = robust_schedule()
    assert broken_rule(instance, changed(result, path, value)).rule == rule


def test_metrics_add_up():
    instance, result = schedule(a2="Q1 T1 Y2 11 51 75 80")
    assert checked_result(tg.read(instance), tg.Result.from_dict(result)).metrics == {
        "quay_utilisation": round(30 / 160, 4),
        "truck_utilisation": round(60 / 240, 4),
        "yard_utilisation": round(15 / 240, 4),
        "crane_waiting": 30,
        "truck_waiting": 4,
        "empty_travel": 20,
        "moves_per_hour": 135,
    }
