from collections import Counter
from statistics import fmean

import pytest

import terminal_gym as tg
from support import example

QUAY, WINDOWS = "TerminalGym/QuayCrane-v0", "TerminalGym/QuayCraneWindows-v0"


def bay_loads(instance):
    loads = Counter()
    for task in instance.tasks:
        loads[task.bay] += task.duration
    return loads


@pytest.mark.parametrize("spread", ["uniform", "one_centre", "two_centres"])
def test_the_volume_is_cut_into_tasks_that_fit_their_bays(spread):
    for seed in range(20):
        instance = tg.generate(QUAY, "medium", seed, spread=spread)
        loads = bay_loads(instance)
        assert (len(instance.tasks), loads.total()) == (50, 3000)
        assert max(loads.values()) <= 400
        assert [crane.bay for crane in instance.cranes] == [1, 3, 5, 7]


def test_a_centre_gathers_the_tasks():
    def deviation(spread):
        vessels = (tg.generate(QUAY, "medium", seed, spread=spread, rate=0.2) for seed in range(30))
        bays = [[task.bay for task in vessel.tasks] for vessel in vessels]
        return fmean(abs(bay - fmean(vessel_bays)) for vessel_bays in bays for bay in vessel_bays)

    assert deviation("one_centre") < 0.8 * deviation("uniform")


@pytest.mark.parametrize("density", [0, 0.3, 0.8])
def test_density_is_the_fraction_of_a_bays_pairs_that_have_a_precedence(density):
    instance = tg.generate(QUAY, "medium", tasks=300, density=density)
    bays = {task.id: task.bay for task in instance.tasks}
    pairs = sum(count * (count - 1) / 2 for count in Counter(bays.values()).values())
    assert all(bays[first] == bays[second] for first, second in instance.precedences)
    assert len(instance.precedences) / pairs == pytest.approx(density, abs=0.03)


def test_pattern_iv_is_that_of_table_4_1():
    printed = example("quay-20-tasks-windows")[0]["cranes"]
    printed[1]["windows"][1]["ready"] = 668  # the table's 568 is a misprint
    assert tg.generate(WINDOWS, "20x2-IV").to_dict()["cranes"] == printed


@pytest.mark.parametrize(
    ("pattern", "periods"),
    [
        ("I", [[(0, None)], [(0, None)], [(0, 500)], [(0, 500)]]),
        ("II", [[(750, None)], [(750, None)], [(0, 750)], [(0, 750)]]),
        ("III", [[(0, None)], [(0, None)], [(0, 300), (600, None)], [(0, 300), (600, None)]]),
        ("IV", [[(334, 668)], [(0, None)], [(0, None)], [(0, 334), (668, None)]]),
    ],
)
def test_each_pattern_on_four_cranes(pattern, periods):
    cranes = tg.generate(WINDOWS, f"50x4-{pattern}").cranes
    assert [[(window.ready, window.withdraw) for window in crane.all_windows] for crane in cranes] == periods


def test_a_full_vessel_and_one_of_unit_tasks_can_be_sampled():
    assert bay_loads(tg.generate(QUAY, "medium", rate=1)).total() == 6000
    assert {task.duration for task in tg.generate(QUAY, "small", bay_capacity=2).tasks} == {1}
    with pytest.raises(tg.InputError, match="8 to 3000 tasks, not 5"):
        tg.generate(QUAY, "medium", tasks=5)
