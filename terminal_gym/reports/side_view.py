"""Lays out a ship as it is seen from the side, with each bay's work on deck and in the hold. `ship.html` draws it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.colors import to_rgb

from terminal_gym.reports.charts import colour, short

# Sizes in pixels. A ship whose bays would be narrower than the least scrolls sideways.
_PAGE, _BOW, _STERN = 1150, 96, 104
_NARROWEST, _WIDEST = 30, 120
_TALLEST_STACK, _LOWEST_BLOCK, _LOWEST_ZONE = 130, 16, 76
_SKY, _KEEL, _LABELS = 14, 12, 34
_ARROWS = {"discharge": "↑", "load": "↓", None: ""}


class Work(NamedTuple):
    """One task in the side view. `crane` is an index, and `amount` is in the view's unit."""

    position: int
    level: str
    direction: str | None
    crane: int
    amount: int
    start: int
    end: int


class SideView(NamedTuple):
    """A ship's work by bay.

    Attributes:
        positions: The number of positions on the rail, which count from 1.
        bays: The names of the positions that have one.
        cranes: The cranes' ids.
        work: The tasks.
        in_moves: Whether the amounts are moves. Otherwise they are handling times.
    """

    positions: int
    bays: Mapping[int, str]
    cranes: Sequence[str]
    work: Sequence[Work]
    in_moves: bool


def laid_out(view: SideView) -> dict[str, Any]:
    """Return the shapes and texts of the drawing, in pixels from its top left corner."""
    pitch = max(_NARROWEST, min(_WIDEST, (_PAGE - _BOW - _STERN) // view.positions))
    stacks = _stacks(view.work)
    scale = _TALLEST_STACK / max(sum(one.amount for one in stack) for stack in stacks.values())

    def height(one: Work) -> float:
        return max(_LOWEST_BLOCK, round(one.amount * scale, 1))

    def zone(level: str) -> float:
        return max([_LOWEST_ZONE, *(sum(map(height, stack)) for key, stack in stacks.items() if key[1] == level)])

    deck = round(_SKY + zone("deck") + 4)
    floor = round(deck + 8 + zone("hold"))
    blocks = []
    for (position, level), stack in stacks.items():
        top: float = deck - 4 if level == "deck" else floor
        for one in stack:
            top -= height(one)
            box = {"x": _BOW + (position - 1) * pitch + 2, "y": round(top, 1), "height": height(one)}
            blocks.append(box | _looks(view, one, pitch))
    totals = Counter[int]()
    for one in view.work:
        totals[one.crane] += one.amount
    return {
        "width": _BOW + view.positions * pitch + _STERN,
        "height": floor + _KEEL + _LABELS,
        "first": _BOW,
        "last": _BOW + view.positions * pitch,
        "pitch": pitch,
        "font": _font(pitch),
        "deck": deck,
        "floor": floor,
        "keel": floor + _KEEL,
        "blocks": blocks,
        "bays": [_bay(view.bays.get(position, ""), position, pitch) for position in range(1, view.positions + 1)],
        "cranes": [(short(name), colour(index), f"{totals[index]:,}") for index, name in enumerate(view.cranes)],
        "directions": {one.direction for one in view.work},
        "in_moves": view.in_moves,
    }


def _font(pitch: int) -> int:
    return 11 if pitch < 60 else 13


def _letters_in(pitch: int) -> int:
    """Return how many digits fit across a bay."""
    return int((pitch - 2) / (0.6 * _font(pitch)))


def _stacks(work: Sequence[Work]) -> dict[tuple[int, str], list[Work]]:
    """Merge each crane's like tasks in a bay, and pile them up so that the first to be worked is on top."""
    alike = defaultdict(list)
    for one in sorted(work, key=lambda one: one.start):
        alike[one.position, one.level, one.direction, one.crane].append(one)
    stacks = defaultdict(list)
    for (position, level, *_), own in reversed(alike.items()):
        amount, end = sum(one.amount for one in own), max(one.end for one in own)
        stacks[position, level].append(own[0]._replace(amount=amount, end=end))
    return stacks


def _looks(view: SideView, one: Work, pitch: int) -> dict[str, Any]:
    shade, loads = colour(one.crane), one.direction == "load"
    red, green, blue = to_rgb(shade)
    amount = f"{one.amount:,} {'move' if one.amount == 1 else 'moves'}" if view.in_moves else f"{one.amount:,} of work"
    place = " ".join(filter(None, (view.bays.get(one.position), one.level, one.direction)))
    label = f"{_ARROWS[one.direction]}{one.amount}"
    return {
        "colour": shade,
        "loads": loads,
        "dark": not loads and 0.3 * red + 0.59 * green + 0.11 * blue < 0.48,
        "label": label if len(label) <= _letters_in(pitch) else _ARROWS[one.direction],
        "hover": f"bay {place}: {amount} by {view.cranes[one.crane]}, from {one.start:,} to {one.end:,}",
    }


def _bay(name: str, position: int, pitch: int) -> dict[str, Any]:
    """Return a bay's left edge and its name, on two lines if a name such as 101-103 is wider than the bay."""
    fitting = _letters_in(pitch)
    first, dash, second = short(name).partition("-")
    lines = [first + dash + second] if len(name) <= fitting or not dash else [first + dash, second]
    cut = [line if len(line) <= fitting else line[: fitting - 1] + "…" for line in lines]
    return {"x": _BOW + (position - 1) * pitch, "name": name, "lines": cut}
