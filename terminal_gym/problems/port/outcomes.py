"""The arrivals and crane cycles that a seed gives. They are apart from the instance, so the checker loads no kernel."""

from typing import Any

import numpy as np

from terminal_gym.live.chance import sample_arrivals, sample_times
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.parts import Cycles


def realise(instance: PortInstance) -> PortInstance:
    """Return the instance with the times that occur under its conditions. A seed of None counts as 0."""
    seed: Any = np.uint64(instance.seed or 0)
    expected = np.array([call.arrival for call in instance.calls])
    arrivals = sample_arrivals(seed, instance.arrival_spread or 0.0, expected)
    if not instance.noise or instance.cycles is not None:
        return instance.with_outcomes(arrivals, None)
    cycles = [sample_times(seed, instance.noise, stage, times) for stage, times in enumerate(instance.cycle_times)]
    return instance.with_outcomes(arrivals, Cycles.of(cycles))
