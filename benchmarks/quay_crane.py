"""The thesis's Table 4.3, on quay cranes with time windows, with its figures beside ours.

Usage: [VESSELS=FOLDER] python benchmarks/quay_crane.py [windows]

The thesis uses the public vessels with 20, 50 and 80 tasks. Without VESSELS, the script samples vessels of those sizes.
"""

import os
import sys
from pathlib import Path
from statistics import fmean

from common import Rows, bound, generated, objective, run, seconds, solved

import terminal_gym as tg

WINDOWS = "TerminalGym/QuayCraneWindows-v0"
SEARCH_EFFORT = 0.05  # in place of a time limit, so that the makespans are the same on any machine
# The mean makespans of Meisel's heuristic UDSTW and of the thesis's GA, by tasks, cranes and pattern.
TABLE_4_3 = {
    "20x2-I": (684.1, 684.4),
    "20x4-I": (392.5, 399.9),
    "20x2-II": (1020.9, 1029.7),
    "20x4-II": (525.1, 548.4),
    "20x2-III": (625.1, 634.2),
    "20x4-III": (381.8, 412.2),
    "20x2-IV": (1045.9, 1036.5),
    "20x4-IV": (396.4, 415.7),
    "50x2-I": (2025.2, 2025.1),
    "50x4-I": (1021.8, 1034.8),
    "50x2-II": (3027.3, 3035.6),
    "50x4-II": (1528.8, 1553.0),
    "50x2-III": (1828.6, 1826.7),
    "50x4-III": (953.3, 1001.0),
    "50x2-IV": (3052.1, 3040.2),
    "50x4-IV": (1048.0, 1055.6),
    "80x4-I": (2031.5, 2040.0),
    "80x6-I": (1461.2, 1548.7),
    "80x4-II": (3036.6, 3054.7),
    "80x6-II": (2063.6, 2126.1),
    "80x4-III": (1841.2, 1901.1),
    "80x6-III": (1348.9, 1441.8),
    "80x4-IV": (2034.7, 2064.6),
    "80x6-IV": (1641.1, 1691.5),
}


def vessels(preset: str) -> list[tg.Instance]:
    """Return ten vessels of the preset's size, with its cranes and their windows."""
    if "VESSELS" not in os.environ:
        return generated(WINDOWS, preset, 10)
    # The windows depend only on the bays and the total work, which a preset shares with the public vessels.
    sampled = tg.generate(WINDOWS, preset).to_dict()
    names = f"[ABC]/*-n{len(sampled['tasks']):03}-*.json"
    if not (paths := sorted(Path(os.environ["VESSELS"]).glob(names))):
        sys.exit(f"VESSELS has no file {names}")
    return [tg.read(tg.read(path).to_dict() | {"cranes": sampled["cranes"]}) for path in paths]


def windows() -> Rows:
    """Table 4.3: mean makespans of 10 vessels. The last lines are the mean gaps to UDSTW, by the number of tasks."""
    columns = ["thesis GA", "ga", "rule", "search", "bound"]
    rows, gaps = [["size", "UDSTW", *columns, "ga seconds", "search seconds"]], dict[str, list[list[float]]]()
    for preset, (udstw, thesis_ga) in TABLE_4_3.items():
        instances = vessels(preset)
        ga, rule = (solved(instances, solver) for solver in ("ga", "rule"))
        search = solved(instances, "search", effort=SEARCH_EFFORT)
        means = [thesis_ga, *map(objective, (ga, rule, search)), bound(search)]
        gaps.setdefault(preset.partition("x")[0], []).append([mean / udstw - 1 for mean in means])
        rows.append([preset, *(f"{mean:,.1f}" for mean in (udstw, *means)), seconds(ga), seconds(search)])
    for tasks, by_preset in gaps.items():
        rows.append([f"{tasks} tasks", "", *(f"{fmean(gap):.1%}" for gap in zip(*by_preset, strict=True)), "", ""])
    return rows


if __name__ == "__main__":
    run(windows)
