"""Times steps in the same way for this package and its peers.

It uses only the standard library, because the two virtual environments share no packages.
"""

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
    min_steps: int = 1,
    rounds: int = ROUNDS,
    before_round: Callable[[], object] = lambda: None,
) -> list[float]:
    """Return the steps per second in each round after a warm-up round.

    Only `step` is timed, and each call counts as `size` steps. A round lasts at least `min_steps` calls.
    """
    measured = []
    for _ in range(1 + rounds):
        before_round()
        seconds, steps = 0.0, 0
        while seconds < ROUND_SECONDS or steps < min_steps:
            action = choose()
            started = time.perf_counter()
            step(action)
            seconds, steps = seconds + time.perf_counter() - started, steps + 1
        measured.append(size * steps / seconds)
    return measured[1:]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def report(*probes: Callable[..., list[float]]) -> None:
    """Run the probe that the command line names, and print its values and its memory above the imports, as JSON."""
    name, *arguments = sys.argv[1:]
    before = peak_megabytes()
    values = {probe.__name__: probe for probe in probes}[name](*arguments)
    print(json.dumps({"values": values, "megabytes": peak_megabytes() - before}))
