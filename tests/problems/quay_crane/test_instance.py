import json

import pytest

from support import changed, example

INSTANCE = example("quay-20-tasks-windows")[0]


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("bays", ..., "bays: missing field"),
        ("precedence", [], "precedence: unknown field"),
        (
            "tasks/2",
            {"id": "3", "bay": 2, "duraton": 5},
            'tasks[2].duraton (id "3"): unknown field; did you mean "duration"?',
        ),
        ("tasks/2/id", 1, 'tasks[2]: the id "1" repeats tasks[0]'),
        ("cranes/1/id", "QC1", 'cranes[1]: the id "QC1" repeats'),
        ("precedences/1", ["2", "99"], 'precedences[1]: unknown task "99"'),
        ("exclusions", [["2", "2"]], "exclusions[0]"),
        ("exclusions", [["2"]], "exclusions[0]"),
        ("precedences/0", ["9", "8"], 'a cycle: "8" before "9" before "8"'),
        ("tasks/0/duration", -4, 'tasks[0].duration (id "1"): must be at least 1, not -4'),
        ("tasks/0/duration", 0, "at least 1"),
        ("tasks/0/duration", 2.5, "whole number, not 2.5"),
        ("tasks/0/duration", "20", "whole number"),
        ("tasks/0/duration", True, "whole number"),
        ("tasks/0/duration", 2**64, "passes the limit of 1,000,000,000"),
        ("tasks/0/bay", 11, "outside bays 1 to 10"),
        ("tasks/0/id", None, "must be text"),
        ("tasks", [], "no tasks"),
        ("tasks", {}, "must be a list"),
        ("tasks", [0] * 20_001, "limit of 20,000"),
        ("bays", 1001, "limit of 1,000"),
        ("cranes", [], "no cranes"),
        ("cranes", [0] * 1001, "limit of 1,000"),
        ("cranes/1", ..., "last window must never close"),
        ("cranes/0", {"id": "QC1"}, "missing field: bay"),
        ("cranes/0/bay", 1, "not both"),
        ("cranes/0/windows/0/withdraw", 3, "before ready"),
        ("cranes/0/windows/0/end_bay", ..., "needs end_bay"),
        ("cranes/1/windows/1/ready", 300, "opens before windows[0] has closed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_instance_is_refused_by_place_and_cause(path, value, cause, tmp_path, refused):
    (tmp_path / "vessel.json").write_text(json.dumps(changed(INSTANCE, path, value)))
    message = refused("solve", tmp_path / "vessel.json")
    assert "vessel.json: " in message
    assert cause in message


def test_travel_that_could_overflow_is_refused(tmp_path, refused):
    cranes = [{"id": index, "bay": index} for index in range(1000)]
    (tmp_path / "a.json").write_text(
        json.dumps(INSTANCE | {"cranes": cranes, "travel_time": 10**9, "safety_margin": 1000})
    )
    assert "overflow" in refused("solve", tmp_path / "a.json")
