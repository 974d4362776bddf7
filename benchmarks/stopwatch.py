"""Times steps alike for this package and its peers. It needs nothing but Python, since they share no packages."""

import json
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

ROUNDS, ROUND_SECONDS = 7, 0.4


def rates(
    choose: Callable[[], Any],
    step: Callable[[Any], object],
    size: int = 1,
    least_steps: int = 1,
    rounds: int = ROUNDS,
    before_round: Callable[[], object] = lambda: None,
) -> list[float]:
    """Steps a second in each round after a first one. Only `step` is timed."""
    measured = []
    for _ in range(1 + rounds):
        before_round()
        seconds, steps = 0.0, 0
        while seconds < ROUND_SECONDS or steps < least_steps:
            action = choose()
            started = time.perf_counter()
            step(action)
            seconds, steps = seconds + time.perf_counter() - started, steps + 1
        measured.append(size * steps / seconds)
    return measured[1:]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def report(*measures: Callable[..., list[float]]) -> None:
    """Run the measure that the command line names, and print its figures and its memory above the imports."""
    name, *arguments = sys.argv[1:]
    before = peak_megabytes()
    figures = {measure.__name__: measure for measure in measures}[name](*arguments)
    print(json.dumps({"figures": figures, "megabytes": peak_megabytes() - before}))
