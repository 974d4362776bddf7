"""How time and memory grow with the instance.

Usage: python benchmarks/growth.py [tenfold] [huge]
"""

import json
from typing import Any

from common import Rows, run
from speed import LARGEST, probe

from terminal_gym.registry import find_environment

# The settings that `tenfold` multiplies: the number of jobs, and the space that they need.
SCALED_SETTINGS = {
    "QuayCrane-v0": ("tasks", "bays"),
    "QuayCraneWindows-v0": ("tasks", "bays"),
    "QuayTruck-v0": ("tasks", "containers"),
    "QuayTruckYard-v0": ("tasks", "containers"),
    "RobustUnloading-v0": ("tasks", "containers"),
    "AgvLoading-v0": ("containers",),
    "StraddleDualCycle-v0": ("containers",),
    "YardStorage-v0": ("containers",),
    "MixedCross-v0": ("ships", "berths", "blocks"),
}
# The terminals for `huge`, as changes to the preset `large`.
TERMINALS: dict[str, dict[str, Any]] = {
    "QuayTruckYard-v0": {"tasks": 300, "bays": 40},
    "AgvLoading-v0": {"agvs": 15, "cranes": 3, "yard_cranes": 8},
    "StraddleDualCycle-v0": {"cranes": 6, "carriers": 12},
    "YardStorage-v0": {},
}


def tenfold() -> Rows:
    """Milliseconds at the paper's largest size → at ten times that size. The time of `rule` includes the checker."""
    rows = [["environment", "rule", "checker", "a random episode", "MB"]]
    for env_id, names in SCALED_SETTINGS.items():
        given = find_environment(env_id)[1].settings(LARGEST[env_id], {})[0].to_dict()
        scaled = (json.dumps({name: factor * given[name] for name in names}) for factor in (1, 10))
        small, large = (probe("stages", env_id, LARGEST[env_id], settings) for settings in scaled)
        times = (f"{1e3 * one:.1f} → {1e3 * ten:,.0f}" for one, ten in zip(small.values, large.values, strict=True))
        rows.append([env_id, *times, f"{small.megabytes:.0f} → {large.megabytes:.0f}"])
    return rows


def huge() -> Rows:
    """The time and memory to schedule 10,000 containers with `rule` and check the schedule."""
    rows = [["environment", "seconds", "MB"]]
    for env_id, settings in TERMINALS.items():
        measurement = probe("solving", env_id, "large", "rule", json.dumps(settings | {"containers": 10_000}))
        rows.append([env_id, measurement.shown(".1f"), f"{measurement.megabytes:.0f}"])
    return rows


if __name__ == "__main__":
    run(tenfold, huge)
