import json

import pytest

import terminal_gym as tg
from support import changed, example

INSTANCE = example("unloading-trucks-yard")[0]
TIMES = [{name: one[name] for name in ("id", "quay_time", "truck_time", "yard_time")} for one in INSTANCE["containers"]]


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("containers/0/block", "B9", 'no yard crane serves block "B9"'),
        ("containers/0/block", ..., '(id "C1"): missing field: block'),
        ("containers/5/task", "3", 'task "4" has no containers'),
        ("containers/5/task", "9", 'unknown task "9"'),
        ("containers/1/id", "C1", 'the id "C1" repeats'),
        ("containers/1/truck_time", 0, 'truck_time (id "C2"): must be at least 1'),
        ("trucks", 0, "trucks: the fleet is empty"),
        ("trucks", [], "trucks: the fleet is empty"),
        ("trucks", ["a", "a"], 'the id "a" repeats'),
        ("yard_cranes", [], "yard_cranes: the fleet is empty"),
        ("yard_cranes", ..., "no yard_cranes"),
        ("yard_setup", {}, 'missing time between "B2" and "B1"'),
        ("scenarios", [{"id": "wet", "containers": TIMES[1:]}], '"wet"): missing times for container "C1"'),
        ("scenarios", [{"id": "nominal", "containers": TIMES}], "this id is reserved"),
        ("criterion", "minimax", "the instance has no scenarios"),
    ],
)
def test_bad_input_names_the_item(path, value, cause, refused, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(changed(INSTANCE, path, value)))
    assert cause in refused("solve", tmp_path / "bad.json")


def test_named_trucks_and_counted_yard_cranes_come_back_in_results():
    result = tg.solve(INSTANCE | {"trucks": ["007"], "yard_cranes": 1}, "rule")
    assert {one.resource for one in result.operations if one.stage != "quay"} == {"007", "YC1"}


def test_the_generator_samples_the_times_of_the_thesis():
    instance = tg.generate("RobustUnloading-v0", "large", containers=1500)
    for name, span in {"quay_time": (105, 161), "truck_time": (60, 130), "yard_time": (38, 70)}.items():
        times = [getattr(container, name) for container in instance.containers]
        assert (min(times), max(times)) == span
    spans = [[times.yard_time for times in scenario.containers] for scenario in instance.scenarios]
    assert [(min(times), max(times)) for times in spans] == [
        (round(54 * (1 - tenths / 10)), round(54 * (1 + tenths / 10))) for tenths in range(2, 10)
    ]
    assert all(10 <= time <= 50 for row in instance.yard_setup.values() for time in row.values())


def test_one_seed_gives_one_vessel_whatever_the_fleet():
    few, many = (tg.generate("QuayTruck-v0", seed=3, trucks=trucks) for trucks in (3, 9))
    assert few == many.model_copy(update={"trucks": 3})


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"containers": 3}, "40 tasks need at least as many"),
        ({"truck_time": (9, 2)}, "truck_time: must run from the least"),
    ],
)
def test_impossible_settings_are_refused(settings, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.generate("QuayTruck-v0", **settings)
