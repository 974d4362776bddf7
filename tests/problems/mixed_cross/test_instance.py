import json

import pytest

import terminal_gym as tg
from problems.mixed_cross.strategies import port
from support import changed, example

ENV_ID = "TerminalGym/MixedCross-v0"
INSTANCE, _ = example("mixed-cross-4-ships")


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("berths", ["B1", "B2", "B3", "B4", "B1"], 'the id "B1" repeats'),
        ("berths/0", "U1", 'the id "U1" is also in berths'),
        ("ships", [*INSTANCE["ships"], INSTANCE["ships"][0] | {"id": "E"}], '(id "E"): no berth is left: 5 ships'),
        ("ships/1/id", "A", 'the id "A" repeats'),
        ("coordinates/U3", ..., 'missing distance between "B1" and "U3"'),
        ("coordinates/U9", [0, 0], 'coordinates: unknown id "U9"'),
        ("distances", {"B1": {"U9": 5}}, 'distances: unknown id "U9"'),
        ("distances", {"B1": {"U1": -5}}, "must be at least 0"),
        ("ships/0/deadline", 37_350, '(id "A"): no equipment meets the deadline of 37,350 s'),
        ("ships/0/bays", 5, "with the most quay cranes that it can take, 3, it stays 47,400 s"),
        ("yard_rate", 10, '(id "A"): no equipment meets the deadline of 43,200 s: by then the yard cranes of all out'),
        ("trailers", 8, 'trailers: 8 cannot meet the deadlines; the ships need at least 17, of which ship "A"'),
        ("trailer_speed", 1, 'of which ship "A" needs'),
        ("ships/2", INSTANCE["ships"][2] | {"inbound": 0, "outbound": 0}, '(id "C"): has no containers'),
        ("ships/2/inbound", 20_001, "passes the limit of 20,000"),
        ("quay_rate", 0, "quay_rate: must be greater than or equal to 0.1"),
        ("quay_rate", True, "quay_rate: must be a valid number"),
        ("costs/berth", "1600", "costs.berth: must be a valid number"),
        ("mode", "mixed", "mode: must be 'mixed_cross' or 'separate'"),
    ],
)
def test_bad_input_is_refused_by_its_cause(path, value, cause, tmp_path, refused):
    (tmp_path / "port.json").write_text(json.dumps(changed(INSTANCE, path, value)))
    assert cause in refused("solve", tmp_path / "port.json")


def test_a_deadline_one_second_after_the_shortest_stay_can_be_met():
    result = tg.solve(changed(INSTANCE, "ships/0/deadline", 37_351), "rule")
    assert result.operations[0].end == 37_350


def test_the_table_goes_before_the_coordinates_and_holds_both_ways_unless_both_are_given():
    instance = tg.read(INSTANCE | {"distances": {"B1": {"U1": 9, "U2": 7}, "U2": {"B1": 8}}})
    pairs = [("B1", "U1"), ("U1", "B1"), ("B1", "U2"), ("U2", "B1"), ("B1", "U3")]
    assert [instance.distance(*pair) for pair in pairs] == [9, 9, 7, 8, 225 + 500]


def test_a_fleet_can_be_impossible_in_one_mode_only():
    instance = port([(1, 1, 1, 10**6)], 1, 1, 1, trailers=1, coordinates={"B0": [0, 0], "U0": [0, 1], "L0": [0, 2]})
    assert tg.solve(instance, "rule").metrics["mixed_trips"] == 1
    with pytest.raises(tg.InputError, match="need at least 2"):
        tg.solve(instance, "rule", mode="separate")


def test_the_mode_changes_nothing_else_in_a_generated_instance():
    mixed, separate = (tg.generate(ENV_ID, "medium", 3, mode=mode).to_dict() for mode in ("mixed_cross", "separate"))
    assert separate == mixed | {"mode": "separate"} != mixed


def test_sampled_deadlines_and_fleets_are_raised_until_a_plan_exists():
    for seed in range(10):
        instance = tg.generate(ENV_ID, "medium", seed, deadline=(1, 1), fleet_percent=(0, 0), blocks=3)
        assert all(len(instance.crane_choices(ship)) == 1 for ship in instance.ships)
        assert tg.solve(instance, "random", mode="separate").metrics["trailers"] <= instance.trailers


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ships": 7}, "7 ships need as many berths, not 6"),
        ({"containers": (5, 4)}, "containers: must run from the least to the most"),
        ({"ships": 60, "berths": 60, "berth_length": 5000}, "more trailers than the limit"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.generate(ENV_ID, **settings)
