import json

import pytest

import terminal_gym as tg
from support import changed, example
from terminal_gym.engine.states import state_bytes
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM

ENV_ID = "TerminalGym/StraddleDualCycle-v0"
TABLE, _ = example("straddle-8-containers")
PLACES = [*TABLE["travel"], "E3"]
PLANE = changed(TABLE, "travel", ...) | {"speed": 0.3, "coordinates": {name: [0, 0] for name in PLACES}}


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (TABLE | {"slots": ["S1", "S2"]}, "slots: 2 are too few for 5 imports"),
        (changed(TABLE, "slots/1", "S1"), 'slots[1]: the id "S1" repeats'),
        (changed(TABLE, "slots/1", "QC1"), 'slots[1]: "QC1" is a crane'),
        (TABLE | {"carriers": 0}, "carriers: the fleet is empty"),
        (TABLE | {"carriers": []}, "carriers: the fleet is empty"),
        (TABLE | {"cranes": []}, "cranes: no machines"),
        (TABLE | {"containers": []}, "no containers"),
        (TABLE | {"cycle": "triple"}, "cycle: must be 'dual' or 'single'"),
        (changed(TABLE, "containers/3/crane", "QC9"), 'containers[3].crane (id "C4"): unknown crane "QC9"'),
        (changed(TABLE, "containers/3/quay_time", 0), '(id "C4"): must be at least 1'),
        (changed(TABLE, "containers/3/location", "S1"), '(id "C4"): an import has no location'),
        (changed(TABLE, "containers/2/location", ...), '(id "C3"): an export needs a location'),
        (changed(TABLE, "containers/2/location", "S1"), '(id "C3"): "S1" is in slots'),
        (changed(TABLE, "containers/2/location", "QC2"), '(id "C3"): "QC2" is a crane'),
        (changed(TABLE, "travel/S4/E2", ...), 'missing time between "S4" and "E2"'),
        (changed(TABLE, "travel/QC1/QC2", ...), 'missing time between "QC1" and "QC2"'),
        (changed(TABLE, "travel/QC1/S9", 5), 'travel: unknown id "S9"'),
        (changed(TABLE, "travel/QC1/S1", 0), 'from "QC1" to "S1" must take at least 1'),
        (changed(TABLE, "travel", ...), "travel: missing field"),
        (TABLE | {"speed": 2}, "not both"),
        (changed(PLANE, "speed", ...), "speed: missing field"),
        (PLANE | {"speed": 0}, "speed: must be greater than 0"),
        (changed(PLANE, "coordinates/E2", ...), 'coordinates: missing for "E2"'),
        (changed(PLANE, "coordinates/E9", [1, 1]), 'coordinates: unknown id "E9"'),
        (changed(PLANE, "coordinates/E2", [1, 2, 3]), "coordinates.E2"),
        (changed(PLANE, "coordinates/E2", [1, True]), "coordinates.E2[1]"),
        (changed(PLANE, "coordinates/E2", [1e308, -1e308]), "passes the limit"),
    ],
)
def test_bad_input_is_named(instance, cause, tmp_path, refused):
    (tmp_path / "a.json").write_text(json.dumps(instance))
    assert cause in refused("solve", tmp_path / "a.json")


def test_a_table_needs_only_the_trips_that_a_carrier_can_make():
    travel = {
        origin: {other: time for other, time in row.items() if other[0] != origin[0] or origin[0] == "Q"}
        for origin, row in TABLE["travel"].items()
    }
    assert tg.solve(TABLE | {"travel": travel}, "rule").operations == tg.solve(TABLE, "rule").operations


@pytest.mark.parametrize(("point", "time"), [([2.1, 0], 7), ([-1, 1.2], 8), ([0, 0], 1)])
def test_travel_on_a_plane_is_along_the_axes_and_rounded_up(point, time):
    assert tg.read(changed(PLANE, "coordinates/S1", point)).travel_time("QC1", "S1") == time


def test_memory_grows_linearly_for_an_instance_with_coordinates():
    instances = (tg.generate(ENV_ID, "large", containers=containers) for containers in (200, 2000))
    small, large = (state_bytes(PROBLEM.dynamics, PROBLEM.dynamics.sizes(instance)) for instance in instances)
    assert large < 10 * small


@pytest.mark.parametrize("cranes", [1, 3, 40])
def test_generated_times_span_the_papers_ranges(cranes):
    instance = tg.generate(ENV_ID, "large", containers=2000, cranes=cranes, import_share=0.3, slots_per_import=1)
    yard = instance.slots + instance.export_locations
    trips = [instance.travel_time(crane, place) for crane in instance.cranes for place in yard]
    quay_times = [container.quay_time for container in instance.containers]
    assert (min(quay_times), max(quay_times), min(trips), max(trips)) == (30, 180, 40, 300)
    assert instance.imports == len(instance.slots) == 600


def test_a_falling_range_is_refused():
    with pytest.raises(tg.InputError, match=r"travel: must run from the least to the most"):
        tg.generate(ENV_ID, travel=(40, 20))
