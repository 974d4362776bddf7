"""The named generator settings of the AGV-loading environment."""

from typing import Any

from terminal_gym.problems.agv_loading.generator import Settings

# Containers, AGVs, quay cranes and yard cranes, in the order of the paper's tables.
Size = tuple[int, int, int, int]

TABLE_1: list[Size] = [
    *((containers, 2, 2, 2) for containers in range(5, 11)),
    *((10, 3, 2, 2), (15, 3, 3, 3), (15, 2, 3, 3), (20, 2, 3, 2)),
]
TABLE_2: list[Size] = [
    *((30, 3, 3, 2), (30, 4, 3, 2), (30, 5, 3, 2), (40, 4, 3, 2), (40, 4, 3, 3), (40, 4, 3, 4)),
    *((50, 4, 2, 4), (50, 5, 2, 4), (50, 5, 2, 5), (60, 6, 3, 5), (70, 6, 3, 5), (80, 6, 3, 5), (90, 6, 3, 5)),
    *((100, 6, 3, 6), (100, 8, 3, 6), (100, 10, 3, 6), (150, 10, 3, 5), (150, 10, 3, 6), (150, 10, 3, 7)),
    *((200, 10, 3, 6), (200, 15, 3, 6), (200, 10, 3, 8), (250, 10, 3, 4), (250, 10, 3, 6), (250, 10, 3, 8)),
    (250, 15, 3, 8),
]

# Balanced fleets, and fleets short of AGVs, of yard cranes and of both.
_FLEETS = ((3, 2, 4), (4, 2, 4), (5, 3, 6), (6, 3, 6), (5, 4, 7), (4, 3, 5), (6, 3, 5), (4, 3, 3), (3, 3, 2))
# The paper's times; those of a terminal with quick cranes and a wide yard; and the paper's in tenths of a second.
_TIME_RANGES: tuple[dict[str, Any], ...] = (
    {},
    {"quay_time": (60, 120), "yard_time": (40, 120), "travel": (30, 150), "block_travel": 20},
    {"quay_time": (300, 1800), "yard_time": (600, 1400), "travel": (400, 1200), "block_travel": 400},
)


def name_of(size: Size) -> str:
    """Return the name of a size's preset, such as "30x3x3x2"."""
    return "x".join(map(str, size))


def _settings(size: Size, **changes: Any) -> Settings:
    """Return the settings for a size. By default each yard crane has one block, as in the paper's example."""
    counts = dict(zip(("containers", "agvs", "cranes", "yard_cranes"), size, strict=True))
    return Settings.from_dict(counts | {"blocks": counts["yard_cranes"]} | changes)


PRESETS: dict[str, list[Settings]] = {
    "small": [_settings((6, 2, 2, 2), blocks=3)],
    "medium": [_settings((60, 4, 3, 5))],
    "large": [_settings((200, 5, 4, 7))],
    "mixed": [
        _settings((containers, *fleet), blocks=fleet[2] + spare_blocks, **time_ranges)
        for containers in (15, 30, 45, 60, 80)
        for fleet in _FLEETS
        for spare_blocks in (0, 2)
        for time_ranges in _TIME_RANGES
    ],
} | {name_of(size): [_settings(size)] for size in TABLE_1 + TABLE_2}
PRESETS["varied"] = [one.model_copy(update={"skew": skew}) for one in PRESETS["mixed"] for skew in (0, 0.35, 0.7)]
