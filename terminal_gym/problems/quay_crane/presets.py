"""The presets of both quay-crane environments: named lists of generator settings."""

from itertools import product
from typing import Any

from terminal_gym.problems.quay_crane.generator import Settings

Presets = dict[str, list[Settings]]

_PATTERNS = ("I", "II", "III", "IV")
# The small, medium and large vessels of Meisel and Bierwirth's sets A, B and C.
_A, _B, _C = ({"bays": bays, "bay_capacity": capacity} for bays, capacity in ((10, 200), (15, 400), (20, 600)))


def _grid(vessel: dict[str, int], **options: Any) -> list[Settings]:
    """Return the settings for every combination of the options."""
    combinations = product(*options.values())
    return [Settings.from_dict(vessel | dict(zip(options, values, strict=True))) for values in combinations]


def _presets(patterns: tuple[str, ...], thesis_sizes: list[Settings]) -> Presets:
    """Return the four usual presets, and one named after its size for each entry of `thesis_sizes`."""
    varied = {"pattern": patterns, "travel_time": (1, 1, 4), "spread": ("uniform", "uniform", "two_centres")}
    no_travel = {"pattern": patterns, "travel_time": (0, 0, 0, 0)}
    return {
        "small": _grid(_A, tasks=[10], cranes=[2], pattern=patterns),
        "medium": _grid(_B, tasks=[50], cranes=[4], pattern=patterns),
        "large": _grid(_C, tasks=[100], cranes=[6], pattern=patterns),
        "mixed": [
            *_grid(_A, tasks=(10, 15, 20, 25, 30, 40), cranes=(2, 2, 3), **varied),
            *_grid(_B, tasks=(40, 50, 60, 70), cranes=(2, 3, 4, 5, 6), **varied),
            *_grid(_C, tasks=(75, 100), cranes=(4, 6, 6), **varied),
            *_grid(_A, tasks=(12, 20), cranes=(2, 3), pattern=patterns, safety_margin=(0, 2), density=(0, 0.5, 1)),
            *_grid(_C, tasks=(60, 90), cranes=(3, 5, 6), pattern=patterns, rate=(0.25, 0.75), travel_time=(1, 15)),
            # Vessels whose tasks consist of one, two or three equal lifts.
            *_grid({"bays": 15, "bay_capacity": 8}, tasks=(30, 40, 45), cranes=(3, 4, 4, 5), **no_travel),
            *_grid({"bays": 20, "bay_capacity": 18}, tasks=[100], cranes=(5, 6, 6), **no_travel),
        ],
    } | {
        f"{settings.tasks}x{settings.cranes}" + (f"-{settings.pattern}" * (settings.pattern != "none")): [settings]
        for settings in thesis_sizes
    }


PLAIN = _presets(
    ("none",),
    [*_grid(_A, tasks=range(10, 41, 5), cranes=[2]), *_grid(_B, tasks=[50], cranes=range(2, 7))],
)
WINDOWS = _presets(
    _PATTERNS,
    [
        *_grid(_A, tasks=[20], cranes=(2, 4), pattern=_PATTERNS),
        *_grid(_B, tasks=[50], cranes=(2, 4), pattern=_PATTERNS),
        *_grid(_C, tasks=[80], cranes=(4, 6), pattern=_PATTERNS),
    ],
)
