"""The named generator settings of the mixed-cross environment."""

from typing import Any

from terminal_gym.problems.mixed_cross.generator import Settings

PAPER = "4x4x8"

# The ports of `mixed`: the paper's ships, small ships with nearby blocks, and large ships with distant blocks.
_PORT_KINDS: tuple[dict[str, Any], ...] = (
    {},
    {
        "containers": (40, 350),
        "max_cranes": (2, 3),
        "berth_length": 200,
        "inbound_depth": (280, 450),
        "outbound_depth": (100, 250),
    },
    {
        "containers": (400, 1500),
        "bays": (10, 22),
        "max_cranes": (4, 6),
        "deadline": (16 * 3600, 30 * 3600),
        "berth_length": 400,
        "inbound_depth": (600, 1200),
        "outbound_depth": (200, 600),
    },
)


def _settings(ships: int, berths: int, blocks: int, **changes: Any) -> Settings:
    return Settings.from_dict({"ships": ships, "berths": berths, "blocks": blocks} | changes)


PRESETS: dict[str, list[Settings]] = {
    "small": [_settings(2, 3, 4, containers=(150, 450), max_cranes=(2, 3))],
    "medium": [_settings(5, 6, 10)],
    "large": [_settings(12, 14, 24)],
    "mixed": [
        _settings(ships, ships + free_berths, blocks, fleet_percent=(60, 120), **kind)
        for ships, blocks in ((2, 5), (3, 6), (4, 8), (5, 10), (6, 12), (8, 14))
        for free_berths in (0, 2)
        for kind in _PORT_KINDS
    ],
    PAPER: [_settings(4, 4, 8)],
}
