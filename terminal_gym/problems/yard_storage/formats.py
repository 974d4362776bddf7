"""The text format of the public block-relocation instances."""

import re
from typing import Any

from terminal_gym.errors import InputError, quote
from terminal_gym.model.problem import TextFormat

# In the literature on these files, the height limit is this many tiers above the highest initial stack.
_HEADROOM = 2
_HEADER = re.compile(r"\s*\d+[ \t]+\d+[ \t]*\n", re.ASCII)


def _parse(text: str) -> dict[str, Any]:
    """Return an instance's fields from a file's text.

    The first line holds the numbers of stacks and containers. Each further line holds a stack's height, and then its
    containers' priorities from the ground up. A priority becomes both an id and a due time.
    """
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    stack_count, container_count = _whole_numbers(*lines[0])
    stacks, seen = [], set()
    for number, words in lines[1:]:
        height, *priorities = _whole_numbers(number, words)
        if height != len(priorities):
            raise InputError(f"line {number}: the height is {height}, but {len(priorities)} containers follow")
        for priority in priorities:
            if priority in seen:
                raise InputError(f"line {number}: container {priority} is listed twice")
            seen.add(priority)
        stacks.append(priorities)
    if (len(stacks), len(seen)) != (stack_count, container_count):
        raise InputError(
            f"line {lines[0][0]} promises {stack_count} stacks and {container_count} containers, "
            f"but {len(stacks)} and {len(seen)} follow"
        )
    height = max(map(len, stacks), default=0) + _HEADROOM
    return {
        "minimise": "rehandles",
        "carriers": 1,
        "stations": [{"id": "out", "x": 0, "y": 0, "slots": 1}],
        "bays": [{"id": "bay", "x": 0, "y": 20, "stacks": len(stacks), "height": height, "stacked": stacks}],
        "containers": [{"id": priority, "destination": "out", "due": priority} for priority in sorted(seen)],
    }


def _whole_numbers(line: int, words: list[str]) -> list[int]:
    for word in words:
        if not re.fullmatch(r"\d{1,9}", word, re.ASCII):
            raise InputError(f"line {line}: {quote(word)} is not a whole number of up to 9 digits")
    return [*map(int, words)]


BLOCK_RELOCATION = TextFormat("a block-relocation file", lambda text: bool(_HEADER.match(text)), _parse)
