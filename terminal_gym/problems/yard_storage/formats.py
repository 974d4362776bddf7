"""The text formats of the public block-relocation instances, each of which describes one bay."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from terminal_gym.errors import InputError, note, quote
from terminal_gym.model.problem import TextFormat

# In the literature on files that state no height limit, it is this many tiers above the highest initial stack.
_HEADROOM = 2
_COUNTS = re.compile(r"\d+([ \t]+\d+){1,2}", re.ASCII)
_STACK_LABEL = re.compile(r"stack[ \t]*(\d{1,9})", re.ASCII | re.IGNORECASE)
_LABELS = {"stacks": "Stacks", "width": "Stacks", "tiers": "Tiers", "height": "Tiers", "containers": "Containers"}
_LONGEST_HEADER = 10  # lines


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each line that is neither blank nor a comment."""
    number, position = 1, 0
    for line in re.finditer(r"\S[^\n]*", text):
        number, position = number + text.count("\n", position, line.start()), line.start()
        if not line[0].startswith("#"):
            yield number, line[0].rstrip()


def _matches(text: str) -> bool:
    """Whether the first lines are those of a bay. One is not enough, since it could be the title of a list of jobs."""
    lines = [line for _, line in islice(_lines(text), _LONGEST_HEADER)]
    if lines and _COUNTS.fullmatch(lines[0]):
        return all(line[0].isdigit() for line in lines[1:2])
    for line in lines:
        label, colon, _ = line.partition(":")
        if not colon or _STACK_LABEL.fullmatch(label.strip()):
            return bool(colon)
    return False


def _parse(text: str) -> dict[str, Any]:
    lines = list(_lines(text))
    return _parse_labelled(lines) if ":" in lines[0][1] else _parse_counted(lines)


def _parse_counted(lines: list[tuple[int, str]]) -> dict[str, Any]:
    """Read `stacks containers` or `stacks height containers`, and then each stack's height and priorities."""
    stack_count, *limit, container_count = _whole_numbers(*lines[0])
    stacks = {}
    for number, line in lines[1:]:
        height, *stacks[number] = _whole_numbers(number, line)
        if height != len(stacks[number]):
            raise InputError(f"line {number}: the height is {height}, but {len(stacks[number])} containers follow")
    return _instance_fields(stacks, stack_count, container_count, limit[0] if limit else None)


def _parse_labelled(lines: list[tuple[int, str]]) -> dict[str, Any]:
    """Read lines such as `Tiers: 4` and `Stack 0: 6 5 7`."""
    counts: dict[str, int] = {}
    stacks: dict[int, list[int]] = {}
    seen: set[str] = set()
    for number, line in lines:
        label, colon, value = (part.strip() for part in line.partition(":"))
        if stack := _STACK_LABEL.fullmatch(label):
            label = f"Stack {int(stack[1])}"
        label = _LABELS.get(label.lower(), label)
        if label in seen:
            raise InputError(f"line {number}: {quote(label)} is given twice")
        seen.add(label)
        if stack and colon:
            stacks[number] = _whole_numbers(number, value)
        elif label in _LABELS.values():
            if len(numbers := _whole_numbers(number, value)) != 1:
                raise InputError(f"line {number}: must give one number, not {quote(value)}")
            counts[label] = numbers[0]
        elif stacks:
            raise InputError(f'line {number}: {quote(line)} is not a stack, such as "Stack 1: 3 1 2"')
        else:
            note(f"ignored the label {quote(label)}")
    for label in (label for label in ("Stacks", "Tiers", "Containers") if label not in counts):
        spellings = " or ".join(quote(f"{word.title()}:") for word, meaning in _LABELS.items() if meaning == label)
        raise InputError(f"the header has no line {spellings}")
    return _instance_fields(stacks, counts["Stacks"], counts["Containers"], counts["Tiers"])


def _instance_fields(
    by_line: dict[int, list[int]], stack_count: int, container_count: int, height: int | None
) -> dict[str, Any]:
    """Return an instance's fields from each stack's priorities, from the ground up, and from what the header states."""
    stacks = list(by_line.values())
    if (len(stacks), held := sum(map(len, stacks))) != (stack_count, container_count):
        raise InputError(
            f"the header promises {stack_count} stacks and {container_count} containers, "
            f"but {len(stacks)} and {held} follow"
        )
    if height is None:
        height = max(map(len, stacks), default=0) + _HEADROOM
    for number, stack in by_line.items():
        if len(stack) > height:
            raise InputError(f"line {number}: the stack's {len(stack)} containers pass the height limit of {height}")
    stacked, containers = _containers(stacks)
    return {
        "minimise": "rehandles",
        "carriers": 1,
        "stations": [{"id": "out", "x": 0, "y": 0, "slots": 1}],
        "bays": [{"id": "bay", "x": 0, "y": 20, "stacks": len(stacks), "height": height, "stacked": stacked}],
        "containers": containers,
    }


def _containers(stacks: list[list[int]]) -> tuple[list[list[str]], list[dict[str, Any]]]:
    """Return each stack's ids, and the containers. A priority is a due time, and an id too unless it is repeated."""
    # Episodes offer only the first few containers of one due time, so those nearest to the top come first.
    places = sorted(
        (priority, len(stack) - tier, index, tier)
        for index, stack in enumerate(stacks)
        for tier, priority in enumerate(stack)
    )
    totals, counted = Counter(place[0] for place in places), Counter[int]()
    stacked, containers = [[""] * len(stack) for stack in stacks], []
    for priority, _, index, tier in places:
        counted[priority] += 1
        stacked[index][tier] = f"{priority}#{counted[priority]}" if totals[priority] > 1 else str(priority)
        containers.append({"id": stacked[index][tier], "destination": "out", "due": priority})
    return stacked, containers


def _whole_numbers(line: int, text: str) -> list[int]:
    for word in text.split():
        if not re.fullmatch(r"\d{1,9}", word, re.ASCII):
            raise InputError(f"line {line}: {quote(word)} is not a whole number of up to 9 digits")
    return [*map(int, text.split())]


BLOCK_RELOCATION = TextFormat("a block-relocation file", _matches, _parse)
