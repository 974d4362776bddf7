"""Each GA at its paper's largest size, and `rule` on very large vessels.

Usage: python benchmarks/scale.py [ga] [rule]
"""

from tables import Rows, run, timed

LARGEST = {
    "QuayCraneWindows-v0": "80x6-IV",
    "QuayTruck-v0": "30x35x2x15",
    "QuayTruckYard-v0": "70x90x4x15x10",
    "RobustUnloading-v0": "60x70x3x15x10",
    "AgvLoading-v0": "250x15x3x8",
    "StraddleDualCycle-v0": "300x3x10",
    "YardStorage-v0": "100x10",
}
TERMINALS = {
    "QuayTruckYard-v0": {"tasks": 300, "bays": 40},
    "AgvLoading-v0": {"agvs": 15, "cranes": 3, "yard_cranes": 8},
    "StraddleDualCycle-v0": {"cranes": 6, "carriers": 12},
    "YardStorage-v0": {},
}


def ga() -> Rows:
    """The whole of `solve`, with the checker and the metrics."""
    rows = [[env_id, size, *timed(env_id, size, "ga")] for env_id, size in LARGEST.items()]
    return [["environment", "size", "seconds", "peak MB"], *rows]


def rule() -> Rows:
    """The same. The peak memory is the process's, so it never falls."""
    rows = [
        [env_id, f"{containers:,}", *timed(env_id, "large", "rule", containers=containers, **settings)]
        for containers in (3000, 10_000)
        for env_id, settings in TERMINALS.items()
    ]
    return [["environment", "containers", "seconds", "peak MB"], *rows]


if __name__ == "__main__":
    run(ga, rule)
