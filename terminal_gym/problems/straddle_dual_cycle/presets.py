"""The named generator settings of the straddle-carrier environment."""

from itertools import product
from typing import Any

from terminal_gym.problems.straddle_dual_cycle.generator import Settings


def _presets_named(listed: str) -> dict[str, list[Settings]]:
    """Return a preset for each name in `listed`. A name such as "10x2x3" gives containers, cranes and carriers."""
    return {
        name: [
            Settings.from_dict(dict(zip(("containers", "cranes", "carriers"), map(int, name.split("x")), strict=True)))
        ]
        for name in listed.split()
    }


TABLE_1 = _presets_named("5x2x2 6x2x2 7x2x2 8x2x3 9x2x3 10x2x3 10x2x4 15x2x4 20x2x3 20x2x4")
TABLE_2 = _presets_named(
    "30x2x3 30x2x4 30x2x5 40x2x3 40x2x4 40x2x5 50x2x5 50x2x6 50x2x7 60x2x6 60x3x6 60x3x7 80x2x6 80x2x7 80x3x7 "
    "100x2x6 100x2x7 100x2x8 150x2x7 150x3x7 150x3x8 200x3x8 200x3x9 200x3x10 300x3x8 300x3x9 300x3x10"
)
# The preset `mixed` combines each (cranes, carriers) with each variation of the other settings.
_FLEETS = ((2, 3), (2, 4), (2, 5), (3, 5), (3, 6), (3, 8), (4, 8))
_VARIATIONS: tuple[dict[str, Any], ...] = (
    {},
    {"slots_per_import": 1.0},
    {"import_share": 0.3, "slots_per_import": 2.0},
    {"import_share": 0.7},
    {"travel": (30, 200)},
    {"quay_time": (80, 130), "travel": (40, 400)},
)

PRESETS = {
    "small": TABLE_1["10x2x3"],
    "medium": TABLE_2["60x3x6"],
    "large": [Settings(containers=200, cranes=4, carriers=8)],
    "mixed": [
        Settings.from_dict({"containers": containers, "cranes": cranes, "carriers": carriers, **variation})
        for containers, (cranes, carriers), variation in product((20, 40, 60, 100), _FLEETS, _VARIATIONS)
    ],
    **TABLE_1,
    **TABLE_2,
}
PRESETS["varied"] = [one.model_copy(update={"skew": skew}) for one in PRESETS["mixed"] for skew in (0, 0.35, 0.7)]
