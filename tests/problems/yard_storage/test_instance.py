import json
from itertools import pairwise

import pytest

import terminal_gym as tg
from problems.yard_storage.strategies import relocation_text
from support import changed, example
from terminal_gym.problems.yard_storage.problem import ENV_ID

INSTANCE = example("yard-3-containers")[0]
RUSH = [{"id": number, "origin": "gate", "arrival": 20, "destination": "gate", "due": 90} for number in range(3)]


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("containers/2/due", 9, '(id "C"): it is due at 9, before its arrival at 10'),
        ("bays/0/height", 1, 'container "B" in stack 1 is over the height of 1'),
        (
            "containers",
            INSTANCE["containers"] + RUSH,
            'container "2" arrives at 20 and brings the yard to 6 containers, but the bays hold 5',
        ),
        ("bays/0/stacks", 1, 'no room for the rehandles that uncover container "A"'),
        ("bays/0/stacked", [["A"], ["B"], [], []], "stacked lists 4 stacks, but the bay has 3"),
        ("bays/0/stacked", [["A", "B"], ["A"]], 'container "A" is stacked twice'),
        ("bays/0/stacked", [["A", "B"], ["Z"]], 'unknown container "Z"'),
        ("bays/0/stacked", [["A", "B"], ["C"]], "stacked in a bay, so it cannot arrive"),
        ("bays/0/stacked", [["A"]], '(id "B"): it neither arrives nor is stacked'),
        ("bays/0/id", "gate", "a station has the same id"),
        ("stations/0/slots", 1, "it needs 2 slots"),
        ("containers/2/origin", "bay", 'its origin "bay" is not a station'),
        ("containers/0/due", ..., "give both destination and due"),
        ("containers/2", {"id": "C", "origin": "gate", "arrival": 1}, "needs a destination and a due time"),
        ("containers", [{"id": "A"}, {"id": "B"}], "none is due to leave"),
        ("minimise", "rehandles", "every container must start stacked"),
        ("travel_speed", 0, "travel_speed: must be a number from 0.01 to 100"),
        ("travel_speed", 6.9444, "at most three decimals"),
        ("bays/0/x", "12", "must be a number"),
        ("carriers", 0, "the fleet is empty"),
    ],
)
def test_bad_input_is_named(path, value, cause, tmp_path, refused):
    (tmp_path / "yard.json").write_text(json.dumps(changed(INSTANCE, path, value)))
    assert cause in refused("solve", tmp_path / "yard.json")


def test_a_block_relocation_file_is_one_stacked_bay(tmp_path):
    (tmp_path / "bay.dat").write_text(relocation_text([[3, 1], [], [2]]).replace("\n", " \r\n"))
    instance = tg.read(tmp_path / "bay.dat")
    (bay,) = instance.bays
    assert (instance.minimise, bay.height, bay.stacked) == ("rehandles", 4, (("3", "1"), (), ("2",)))
    assert [container.due for container in instance.containers] == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 3\n2 1 2\n", "promises 2 stacks and 3 containers, but 1 and 2 follow"),
        ("2 3\n3 1 2\n1 3\n", "line 2: the height is 3, but 2 containers follow"),
        ("2 3\n2 1 2.5\n1 3\n", 'line 2: "2.5" is not a whole number'),
    ],
)
def test_a_bad_block_relocation_file_is_named(text, cause, tmp_path, refused):
    (tmp_path / "bay.dat").write_text(text)
    assert cause in refused("solve", tmp_path / "bay.dat")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"staying": 37}, "52 containers start stacked, but the bays hold 52 with room for rehandles"),
        ({"containers": 0, "leaving": 0}, "a container that leaves"),
        ({"slots": 1}, "2 or more slots"),
        ({"dwell": (5, 4, 9)}, "dwell"),
    ],
)
def test_impossible_settings_are_named(settings, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.generate(ENV_ID, **settings)


def test_arrivals_are_exponential_and_dwell_is_triangular():
    sampled = tg.generate(ENV_ID, "100x4", containers=4000, leaving=0, staying=0).containers
    gaps = [second.arrival - first.arrival for first, second in pairwise(sampled)]
    dwells = [container.due - container.arrival for container in sampled]
    assert sum(gaps) / 4000 == pytest.approx(80, rel=0.05)
    assert sum(gap > 80 for gap in gaps) / 4000 == pytest.approx(0.368, abs=0.03)
    assert 1800 <= min(dwells) < max(dwells) <= 10800
    assert sum(dwell < 5400 for dwell in dwells) / 4000 == pytest.approx(0.4, abs=0.03)
