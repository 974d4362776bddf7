"""The ship's own numbers for the positions on the rail, for messages, charts and work lists."""

import re
from collections import defaultdict

from terminal_gym.problems.quay_crane.instance import QuaySide


def ship_bays(instance: QuaySide) -> dict[int, str]:
    """Return the ship's numbers for each position whose tasks give any. Bays 01 and 03 at one position are "01-03"."""
    labels: dict[int, dict[str, None]] = defaultdict(dict)
    for task in instance.tasks:
        if task.ship_bay is not None:
            labels[task.bay][task.ship_bay] = None
    return {position: _joined(list(own)) for position, own in labels.items()}


def _joined(labels: list[str]) -> str:
    if len(labels) == 1 or not all(re.fullmatch(r"\d{1,9}(-\d{1,9})?", label, re.ASCII) for label in labels):
        return ", ".join(labels)
    numbers = sorted((number for label in labels for number in label.split("-")), key=int)
    return f"{numbers[0]}-{numbers[-1]}"


def bay_names(instance: QuaySide) -> dict[int, str]:
    """Return what a chart calls each position. Beside the ship's own numbers, a bare position gets no name."""
    return ship_bays(instance) or {position: str(position) for position in range(1, instance.bays + 1)}
