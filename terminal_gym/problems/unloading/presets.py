"""The presets of the three unloading environments: named lists of generator settings."""

from itertools import product
from typing import Any

from terminal_gym.problems.unloading.generator import Settings

Presets = dict[str, list[Settings]]

_SCENARIOS = 8
# The sizes in the thesis's tables, as tasks × containers × quay cranes × trucks and, in chapter 6, × yard cranes.
TABLE_5_1 = "4x5x2x2 5x5x3x3 5x8x2x4 6x6x2x2 6x6x3x4 6x8x2x2 6x8x2x4".split()  # noqa: SIM905
TABLE_5_2 = """10x10x2x4 10x15x2x4 10x15x3x4 10x20x2x4 10x20x2x6 10x20x2x8 12x12x2x4 12x12x3x4 12x15x2x4 12x15x2x6
12x20x2x4 12x20x2x6 12x20x2x8 14x14x2x4 14x14x3x4 14x14x2x6 14x14x2x8 14x20x2x4 15x15x2x4 15x15x2x6 15x15x2x8
15x20x2x4 15x20x2x6 20x25x2x6 30x35x2x15""".split()  # noqa: SIM905
TABLE_6_1 = "4x5x2x3x2 6x8x2x4x2 5x5x3x3x3 10x15x2x4x5".split()  # noqa: SIM905
TABLE_6_2 = """30x30x2x5x6 30x30x2x10x5 30x30x2x5x5 30x35x2x10x5 30x35x2x5x5 60x70x2x15x10 50x60x3x10x10
50x60x3x15x10 60x60x3x15x10 60x70x3x15x10 60x70x4x15x10 70x90x4x15x10""".split()  # noqa: SIM905
TABLE_6_3 = """4x5x2x2x3 5x5x3x3x3 6x6x2x4x3 6x8x3x6x2 7x9x3x6x2 8x10x3x6x2 10x15x2x4x5 30x30x2x5x6 30x30x2x10x5
30x30x2x5x5 30x35x2x10x5 30x35x2x5x5 60x70x2x15x10 50x60x2x15x10 60x70x3x15x10""".split()  # noqa: SIM905


def _sized(size: str, **others: Any) -> Settings:
    """Return the settings for a size such as "4x5x2x3x2"."""
    counts = dict(
        zip(("tasks", "containers", "cranes", "trucks", "yard_cranes"), map(int, size.split("x")), strict=False)
    )
    bays = 10 if counts["tasks"] < 40 else 15 if counts["tasks"] <= 70 else 20
    return Settings.from_dict({"bays": bays, "blocks": max(1, 2 * counts.get("yard_cranes", 0))} | counts | others)


def _mixed(yard: bool, **others: Any) -> list[Settings]:
    """Return training settings: many vessels, fleets from scarce to ample, and times in varied proportions."""
    vessels = ((8, 12, 2), (10, 30, 2), (20, 30, 2), (20, 40, 3), (20, 60, 4), (40, 60, 4), (40, 60, 4), (60, 90, 6))
    times: tuple[dict[str, Any], ...] = (
        {},
        {},
        {"travel_time": 8, "quay_time": (60, 200), "truck_time": (30, 160), "cranes_a_block": 1},
        {"travel_time": 4, "truck_time": (120, 300), "yard_time": (20, 90), "yard_setup": (0, 60)},
    )
    mixed = []
    for (tasks, containers, cranes), changes, truck_supply in product(vessels, times, (0.85, 1.0, 1.25)):
        trip = sum(changes.get("truck_time", (60, 130))) + (20 if yard else 54)
        trucks, yard_cranes = round(truck_supply * cranes * trip / 133), round(0.75 * cranes) if yard else 0
        mixed.append(_sized(f"{tasks}x{containers}x{cranes}x{trucks}x{yard_cranes}", **changes, **others))
    return mixed


def _presets(small: str, medium: str, large: str, thesis_sizes: list[str], **others: Any) -> Presets:
    """Return the four usual presets, and one for each of `thesis_sizes`."""
    named = {"small": small, "medium": medium, "large": large}
    return (
        {name: [_sized(size, **others)] for name, size in named.items()}
        | {"mixed": _mixed(small.count("x") == 4, **others)}
        | {size: [_sized(size, **others)] for size in thesis_sizes}
    )


TRUCKS = _presets("5x8x2x3", "40x60x4x7", "100x180x6x11", TABLE_5_1 + TABLE_5_2)
YARD = _presets("4x6x2x3x2", "40x60x4x6x3", "100x180x6x9x4", TABLE_6_1 + TABLE_6_2)
ROBUST = _presets("3x4x2x2x2", "40x60x4x6x3", "100x180x6x9x4", TABLE_6_3, scenarios=_SCENARIOS)
ROBUST["4x5x2x2x3"] = [_sized("4x5x2x2x3", scenarios=3)]
