import pytest

import terminal_gym as tg
from problems.yard_storage.strategies import relocation_text
from support import broken_rule, changed, example

INSTANCE, RESULT = example("yard-3-containers")
TIMES = ("from_enter", "start", "from_leave", "to_enter", "end", "to_leave")


def later(move, seconds):
    return move | {time: move[time] + seconds for time in TIMES if time in move}


@pytest.mark.parametrize(
    ("path", "value", "rule", "words"),
    [
        ("3", ..., "coverage", '"C" has 0 retrieve moves, not 1'),
        ("2/job", "Z", "coverage", 'unknown container "Z"'),
        ("2/resource", "SC2", "coverage", "unknown carrier"),
        ("2/to_location", "shed", "coverage", 'unknown location "shed"'),
        ("2/from_enter", ..., "coverage", "from_enter: missing field"),
        ("2/stage", "lift", "coverage", "stage"),
        ("2/to_stack", 4, "place", "no tier 1 in stack 4"),
        ("2/to_level", 3, "place", "no tier 3"),
        ("2/to_location", "gate", "route", "from its origin to a bay"),
        ("3/to_location", "bay", "route", "to its destination"),
        ("0/uncovers", "B", "rehandle", "the carrier that retrieves"),
        ("0/from_stack", 3, "rehandle", "not in the stack"),
        ("0/to_stack", 1, "rehandle", "another stack"),
        ("0", ..., "stacking", "is not on top"),
        ("0/to_level", 2, "stacking", "cannot rest"),
        ("1/to_stack", 1, "motion", 'cannot leave "gate" at 67: it needs 12 s from 57'),
    ],
)
def test_an_invalid_move_is_reported_with_its_rule(path, value, rule, words):
    error = broken_rule(INSTANCE, changed(RESULT, f"operations/{path}", value))
    assert error.rule == rule
    assert words in str(error)


@pytest.mark.parametrize(
    ("move", "time"),
    [(index, time) for index, move in enumerate(RESULT["operations"]) for time in TIMES if time in move],
)
def test_no_recorded_time_can_be_a_second_earlier(move, time):
    path = f"operations/{move}/{time}"
    assert broken_rule(INSTANCE, changed(RESULT, path, RESULT["operations"][move][time] - 1)).rule == "motion"


def test_order_and_waiting_are_free_but_lateness_has_a_cost():
    moves, unmeasured = RESULT["operations"], RESULT | {"metrics": None}
    tg.check(INSTANCE, unmeasured | {"operations": [later(moves[3], 53), *moves[2::-1]]})
    late = unmeasured | {"operations": [*moves[:3], later(moves[3], 55)]}
    assert broken_rule(INSTANCE, late).rule == "objective"
    tg.check(INSTANCE, late | {"objective": 2_000_254})


def test_a_container_is_taken_only_where_and_when_it_appears():
    assert broken_rule(changed(INSTANCE, "containers/2/arrival", 80), RESULT).rule == "arrival"
    assert "slot 1" in str(broken_rule(changed(INSTANCE, "containers/2/arrival", 80), RESULT))
    tg.check(changed(INSTANCE, "containers/2/arrival", 79), RESULT)


def test_a_slot_is_taken_until_the_due_time():
    moves = [*RESULT["operations"][:3], RESULT["operations"][3] | {"to_stack": 2, "end": 148, "to_leave": 158}]
    result = RESULT | {"operations": moves}
    tg.check(changed(INSTANCE, "containers/0/due", 148), result)
    assert broken_rule(changed(INSTANCE, "containers/0/due", 149), result).rule == "slot"


def test_one_carrier_is_inside_at_a_time():
    moves = RESULT["operations"]
    second = later(moves[2], -1) | {"resource": "SC2"}
    error = broken_rule(INSTANCE | {"carriers": 2}, RESULT | {"operations": [*moves[:2], second, later(moves[3], 50)]})
    assert str(error).startswith('one_inside: "SC2" enters "gate" at 66')


def test_to_minimise_rehandles_containers_leave_in_order(tmp_path):
    (tmp_path / "bay.dat").write_text(relocation_text([[1, 2], []]))
    instance = tg.read(tmp_path / "bay.dat")
    top_first = tg.solve(instance.to_dict() | {"minimise": "cost"}, "exhaustive", lateness_weight=0).to_dict()
    assert broken_rule(instance, top_first | {"objective": 0, "bound": 0}).rule == "order"
