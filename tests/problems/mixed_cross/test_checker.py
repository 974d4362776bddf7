import pytest

import terminal_gym as tg
from problems.mixed_cross.strategies import HOUR, port
from support import broken_rule, changed, example
from terminal_gym.checker import checked_result
from terminal_gym.problems.mixed_cross.checker import cost_terms
from terminal_gym.problems.mixed_cross.plan import Call

# A port that is small enough for its plan's metrics to be worked out by hand.
PORT = port(
    [(6, 2, 2, 6 * HOUR), (0, 2, 1, 6 * HOUR)],
    2,
    2,
    1,
    trailers=7,
    coordinates={"B0": [0, 0], "B1": [100, 0], "U0": [0, 300], "U1": [100, 300], "L0": [50, 200]},
)


def call(ship, berth, end, cranes, inbound, outbound):
    stay = {"job": ship, "stage": "berth", "resource": berth, "start": 0, "end": end}
    return stay | {"quay_cranes": cranes, "inbound_blocks": inbound, "outbound_blocks": outbound}


PLAN = {
    "format": 1,
    "problem": "mixed_cross",
    "instance": "port",
    "solver": "by hand",
    "status": "feasible",
    "objective": 372.8,
    "operations": [call("s0", "B0", 3 * HOUR, 2, ["U0", "U1"], ["L0"]), call("s1", "B1", 2 * HOUR, 1, [], ["L0"])],
    "loops": [
        {"unloads": "s0", "inbound_block": "U0", "outbound_block": "L0", "loads": "s0", "trips": 2, "trailers": 1},
        {"unloads": "s0", "inbound_block": "U1", "outbound_block": "L0", "loads": "s1", "trips": 2, "trailers": 2},
        {"unloads": "s0", "inbound_block": "U0", "trips": 2, "trailers": 1},
    ],
}


def test_a_plan_worked_out_by_hand_is_valid_and_has_these_metrics():
    assert checked_result(tg.read(PORT), tg.Result.from_dict(PLAN)).metrics == pytest.approx(
        {
            "berth_cost": 80,
            "quay_crane_cost": 45,
            "travel_cost": 228.8,
            "yard_crane_cost": 14,
            "idle_cost": 5,
            "loaded_km": 3.0,
            "empty_km": 1.4,
            "trailers": 4,
            "mixed_trips": 2,
            "cross_trips": 2,
            "one_way_trips": 2,
        }
    )


def test_equation_7_on_the_papers_printed_equipment():
    instance = tg.read(example("mixed-cross-4-ships")[0])
    calls = [
        Call.from_dict(
            call(ship, berth, 0, cranes, instance.inbound_blocks[:blocks], instance.outbound_blocks[:blocks])
        )
        for ship, berth, cranes, blocks in (("A", "B3", 4, 4), ("B", "B2", 4, 4), ("C", "B1", 3, 2), ("D", "B4", 3, 2))
    ]
    assert round(sum(cost_terms(instance, calls, 14_374.8).values()), 2) == 207_669.99


@pytest.mark.parametrize(
    ("path", "value", "rule", "detail"),
    [
        ("operations/1", ..., "coverage", '"s1" is missing'),
        ("operations/1/resource", "U0", "coverage", "unknown berth"),
        ("operations/1/resource", "B0", "berth", "share a berth"),
        ("operations/0/quay_cranes", 3, "quay_cranes", "takes 1 to 2"),
        ("operations/0/quay_cranes", 0, "quay_cranes", "has 0 quay cranes"),
        ("operations/0/inbound_blocks", ["U0", "L0"], "blocks", '"L0" is not one of'),
        ("operations/0/inbound_blocks", ["U0", "U1", "U0"], "blocks", '"U0" twice'),
        ("operations/0/inbound_blocks", [], "yard_pace", "1 yard cranes are slower than 2"),
        ("operations/0/end", 3 * HOUR - 1, "duration", "at least 10,800"),
        ("operations/0/start", 1, "duration", "must start at 0"),
        ("operations/0/end", 6 * HOUR + 1, "deadline", "must leave before 21,600"),
        ("operations/0/inbound_blocks", ["U0"], "loop", '"U1" is not one of ship "s0"'),
        ("loops/1/loads", "s9", "loop", 'unknown ship "s9"'),
        ("loops/2/trips", -2, "loop", "at least one trip"),
        ("loops/2/trailers", 0, "loop", "one trailer"),
        ("loops/2/trips", 1, "containers", "has 6 inbound containers, but its loops move 5"),
        ("loops/1/loads", "s0", "containers", "has 2 outbound containers, but its loops move 4"),
        ("loops/1/inbound_block", "U0", "yard_capacity", '"U0" cannot move 6 containers'),
        ("loops/1/trailers", 1, "trailers", "cannot drive 1.800 km in 1.000 h"),
        ("loops/1/trailers", 6, "fleet", "8 trailers, and the fleet 7"),
        ("mode", "separate", "mode", "is a mixed loop"),
        ("objective", 372.79, "objective", "372.8"),
    ],
)
def test_a_broken_plan_is_refused_by_its_rule(path, value, rule, detail):
    error = broken_rule(PORT, changed(PLAN, path, value))
    assert error.rule == rule
    assert detail in error.detail


def test_the_bays_limit_the_cranes_and_the_stay_must_end_before_the_deadline():
    assert broken_rule(changed(PORT, "ships/0/bays", 2), PLAN).rule == "quay_cranes"
    slow = changed(changed(PLAN, "operations/0/quay_cranes", 1), "operations/0/end", 5 * HOUR)
    assert broken_rule(changed(PORT, "ships/0/deadline", 5 * HOUR), slow).rule == "deadline"


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("loops", ..., "loops: missing field"),
        ("loops/0/trips", 1.5, r"loops\[0\].trips: must be a whole number"),
        ("loops/0/loads", ..., "give both loads and outbound_block"),
        ("loops/0", {"trips": 1, "trailers": 1}, "names no ship"),
        ("operations/0/quay_cranes", ..., r"operations\[0\].quay_cranes: missing field"),
    ],
)
def test_a_malformed_plan_is_bad_input(path, value, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.check(PORT, changed(PLAN, path, value))


def test_ids_stay_text_in_a_chart_without_coordinates(tmp_path):
    name = "$\\no$"
    distances = {"B0": {"U0": 5, "L0": 7}, "U0": {"L0": 3}}
    instance = changed(port([(2, 1, 1, 10**6)], 1, 1, 1, distances=distances), "ships/0/id", name)
    tg.plot(instance, tg.solve(instance, "rule"), tmp_path / "map.svg")
    assert all(text in (tmp_path / "map.svg").read_text() for text in (f"ship {name}", "not to scale", "one-way loop"))
