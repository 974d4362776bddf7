import json

import pytest

import terminal_gym as tg
from problems.agv_loading.strategies import ship
from support import changed, env_for, example, roll_out

INSTANCE = example("agv-9-containers")[0]
ENV_ID = "AgvLoading-v0"


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("travel/QC2/B1", ..., 'missing time between "QC2" and "B1"'),
        ("travel/QC2/B9", 5, 'travel: unknown id "B9"'),
        ("travel/B1", {"B2": 40}, '"B1" to "B2" does not join a crane and a block'),
        ("travel/QC1/B1", -1, "travel.QC1.B1: must be at least 0"),
        ("containers/4/crane", "QC3", 'containers[4].crane (id "5"): unknown crane "QC3"'),
        ("containers/4/block", "QC1", 'containers[4].block (id "5"): unknown block "QC1"'),
        ("containers/4/id", 1, 'the id "1" repeats'),
        ("containers/0/yard_time", 0, 'yard_time (id "1"): must be at least 1'),
        ("containers", [], "no containers"),
        ("agvs", 0, "agvs: the fleet is empty"),
        ("yard_cranes", [], "yard_cranes: the fleet is empty"),
        ("agvs", ["a", "a"], '"a" repeats'),
        ("agvs", 1001, "limit of 1,000"),
        ("cranes", [], "cranes: no machines"),
        ("blocks", ["B1", "B2", "B3", "B1"], 'blocks[3]: the id "B1" repeats'),
        ("block_travel", ..., "block_travel: missing field"),
    ],
)
def test_bad_input_is_named(path, value, cause, tmp_path, refused):
    (tmp_path / "ship.json").write_text(json.dumps(changed(INSTANCE, path, value)))
    assert cause in refused("solve", tmp_path / "ship.json")


def test_times_that_could_overflow_are_refused():
    with pytest.raises(tg.InputError, match="overflow"):
        tg.read(ship([("QC", "0", 1, 1)] * 5000, {"QC": dict.fromkeys(map(str, range(1000)), 1)}, 1, 1, 10**9))


def test_named_fleets_come_back_in_results():
    result = tg.solve(INSTANCE | {"agvs": ["red", 7], "yard_cranes": ["east"]}, "random")
    assert {operation.resource for operation in result.operations} == {"QC1", "QC2", "red", "7", "east"}


def test_idle_cranes_and_blocks_need_no_travel_times():
    instance = INSTANCE | {"cranes": ["spare", "QC1", "QC2"], "blocks": ["empty", "B1", "B2", "B3"]}
    for solver in ("rule", "random", "ga"):
        assert tg.solve(instance, solver).operations == tg.solve(INSTANCE, solver).operations


def test_cranes_and_blocks_may_share_ids():
    numbered = json.loads(json.dumps(INSTANCE).replace('"QC', '"').replace('"B', '"'))
    assert roll_out(env_for(numbered))[0].objective == roll_out(env_for(INSTANCE))[0].objective
    del numbered["travel"]["2"]["2"]
    with pytest.raises(tg.InputError, match='missing time from crane "2" to block "2"'):
        tg.read(numbered)


def test_the_generator_spans_the_papers_ranges():
    instance = tg.generate(ENV_ID, containers=2000)
    for field, ends in (("quay_time", (30, 180)), ("yard_time", (60, 140))):
        times = [getattr(container, field) for container in instance.containers]
        assert (min(times), max(times)) == ends
    assert (instance.block_travel, len(instance.busy_blocks), len(instance.busy_cranes)) == (40, 5, 3)


def test_containers_keep_their_times_whatever_the_equipment():
    ships = tg.generate(ENV_ID), tg.generate(ENV_ID, cranes=2, agvs=9, yard_cranes=1)
    first, second = ([(job.block, job.quay_time, job.yard_time) for job in instance.containers] for instance in ships)
    assert first == second


@pytest.mark.parametrize("travel", [(9, 8), (0, 5), 7, (1, 2, 3)])
def test_a_bad_range_is_named(travel):
    with pytest.raises(tg.InputError, match="travel"):
        tg.generate(ENV_ID, travel=travel)
