"""The named generator settings of the yard-storage environment."""

from typing import Any

from terminal_gym.problems.yard_storage.generator import Settings

PAPER_FLEETS = (2, 4, 6, 8, 10)

_PAPER = Settings(containers=100, leaving=30, staying=165, carriers=4, stations=4, slots=8, bays=20, stacks=5)
_MEDIUM = Settings(
    containers=45,
    leaving=15,
    staying=12,
    carriers=3,
    stations=2,
    slots=6,
    bays=4,
    stacks=5,
    arrival_gap=100,
    dwell=(1200, 3000, 6000),
)
# The yards of `mixed`, as changes to `medium`: none, little traffic, high stacks, many bays, and slow carriers.
_KINDS: tuple[dict[str, Any], ...] = (
    {},
    {"carriers": 2, "stations": 1, "slots": 4, "staying": 5, "arrival_gap": 200},
    {"carriers": 4, "stations": 3, "bays": 6, "stacks": 4, "height": 4, "arrival_gap": 140},
    {"carriers": 6, "stations": 4, "slots": 8, "bays": 12, "staying": 80, "arrival_gap": 70},
    {"travel_speed": 2.0, "hoist_speed": 0.25, "arrival_gap": 240, "dwell": (2400, 6000, 12000)},
)

PRESETS: dict[str, list[Settings]] = {
    "small": [
        _MEDIUM.model_copy(
            update={"containers": 3, "leaving": 1, "staying": 1, "carriers": 2, "slots": 2, "bays": 2, "stacks": 2}
            | {"height": 2, "arrival_gap": 40, "dwell": (200, 300, 500)}
        )
    ],
    "medium": [_MEDIUM],
    "large": [
        _PAPER.model_copy(update={"containers": 300, "leaving": 60, "staying": 120, "carriers": 5, "arrival_gap": 70})
    ],
    "mixed": [
        _MEDIUM.model_copy(update=kind | {"containers": containers, "leaving": containers // 3, "lateness_weight": 20})
        for containers in (15, 30, 45, 60)
        for kind in _KINDS
    ],
    "relocation": [
        _MEDIUM.model_copy(
            update={"containers": 0, "leaving": 25, "staying": 0, "carriers": 1, "stations": 1, "bays": 1, "height": 7}
            | {"minimise": "rehandles"}
        )
    ],
} | {f"100x{carriers}": [_PAPER.model_copy(update={"carriers": carriers})] for carriers in PAPER_FLEETS}
