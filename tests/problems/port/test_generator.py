"""The port generator gives traffic that its settings describe and that the terminal can serve."""

import pickle
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

import terminal_gym as tg
from support import PORT
from terminal_gym.problems.port.presets import PRESETS


def test_services_call_weekly_within_their_delay():
    instance = tg.generate(PORT, "hub-week", days=28, services=5, delay_hours=6, moves=[5, 9])
    for service in range(1, 6):
        arrivals = [call.arrival for call in instance.calls if call.id.startswith(f"S{service}-")]
        assert len(arrivals) in (3, 4, 5)
        assert np.abs(np.diff(arrivals) - 7 * 86_400).max() <= 12 * 3600


@pytest.mark.parametrize("gate_share", [0, 1])
def test_containers_dwell_as_long_as_the_setting_says(gate_share):
    instance = tg.generate(PORT, "hub-week", days=40, dwell_hours=48, gate_share=gate_share, moves=[20, 40])
    containers, arrivals = instance.containers, np.array([call.arrival for call in instance.calls])
    leaves = containers.collected if gate_share else arrivals[np.maximum(containers.destination, 0)]
    passing = (containers.origin >= 0) & (containers.collected >= 0 if gate_share else containers.destination >= 0)
    assert (leaves - arrivals[np.maximum(containers.origin, 0)])[passing].mean() / 3600 == pytest.approx(48, rel=0.1)


def test_an_environment_on_a_preset_can_be_pickled():
    env = gym.make(PORT, preset="small").unwrapped
    twin = pickle.loads(pickle.dumps(env))
    twin.reset(seed=3)
    assert twin.instance == tg.generate(PORT, "small", 3)


def test_most_road_trucks_come_by_day():
    hours = Counter(flow.collected // 3600 % 24 for flow in tg.generate(PORT, "gateway-2-days").flows if flow.collected)
    assert hours[10] > 4 * hours[1]


def test_the_equipment_does_not_change_the_traffic_of_a_seed():
    usual, other = tg.generate(PORT, "medium", 1), tg.generate(PORT, "medium", 1, vehicles=3, cranes=2, blocks=20)
    assert usual.calls == other.calls
    assert [one for one in usual.flows if not one.block] == [one for one in other.flows if not one.block]


def test_stock_that_does_not_fit_is_left_out():
    instance = tg.generate(PORT, "medium", block_capacity=2)
    assert sum(flow.count for flow in instance.flows if flow.block) == 2 * len(instance.blocks)
    assert not any(flow.block for flow in tg.generate(PORT, "medium", stock=False).flows)


@pytest.mark.parametrize("settings", [{"traffic": 0}, {"services": 1}, {"dwell_hours": 1}, {"blocks": 1, "berths": 1}])
def test_extreme_settings_still_give_an_instance_that_can_be_played(settings):
    for seed in range(5):
        result = tg.solve(tg.generate(PORT, "small", seed, **settings), "rule")
        assert result.bound <= result.objective


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"days": 3000}, "calls, past the limit"), ({"traffic": 100}, "containers"), ({"berths": 600}, "quay cranes")],
)
def test_settings_past_the_limits_are_refused(settings, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.generate(PORT, "hub-week", **settings)


@pytest.mark.slow
@pytest.mark.parametrize("preset", [name for name in PRESETS if "10-weeks" not in name])
def test_the_terminal_keeps_up_with_the_traffic(preset):
    for seed in range(6 if preset == "mixed" else 1):
        metrics = tg.solve(tg.generate(PORT, preset, seed), "rule").metrics
        assert metrics["hours_waiting"] < 2
        assert metrics["overflow"] == 0
