"""Turns a ship's own bay numbers into positions on the cranes' rail.

Odd bays are 20 feet long. An even bay is 40 feet long, and covers the odd bays on both sides of it. A position is such
a pair, or an odd bay that has no partner, as 41 has none if bay 38 is followed by bay 44.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

from terminal_gym.base.warned import warn

# The even bay that would come before 02.
_BEFORE_THE_BOW = -2


class ShipBays:
    """The 40-foot positions of a ship, from 1 at the bow, as far as the bays in use show them."""

    def __init__(self, used: Collection[int]) -> None:
        evens = sorted({bay for bay in used if bay % 2 == 0})
        # The first bay of each position, up to the position after the last even bay.
        self._starts: list[int] = []
        for before, even in pairwise([_BEFORE_THE_BOW, *evens]):
            self._starts += [*_starts_between(before, even, used), even if even - before == 2 else even - 1]
        self._starts.append(max(evens, default=_BEFORE_THE_BOW) + 3)
        for before, even in [pair for pair in pairwise(evens) if pair[1] - pair[0] == 2][:1]:
            warn(f"ship bays {before:02} and {even:02} both cover bay {even - 1:02}; they are taken as two positions")

    def position(self, bay: int) -> int:
        """Return a bay's position. Beyond either end of the ship, the bays go on by fours."""
        if bay < 1:
            return -(-bay // 4)
        return bisect_right(self._starts, bay) + max(0, bay - self._starts[-1]) // 4


def _starts_between(before: int, after: int, used: Collection[int]) -> list[int]:
    """Return the first bay of each position that lies between two even bays."""
    odd = range(before + 3, after - 2, 2)
    if len(odd) % 2 == 0:
        return list(odd[::2])

    def pairs_without(single: int) -> Iterator[int]:
        return iter([bay for bay in odd if bay != single][::2])

    def positions_in_use(single: int) -> int:
        return (single in used) + sum(bay in used or bay + 2 in used for bay in pairs_without(single))

    # One odd bay has no partner. Take the last that parts the fewest pairs; if it is empty, it needs no position.
    single = min(reversed(odd[::2]), key=positions_in_use)
    return sorted([*pairs_without(single), *[single] * (single in used)])


def label(bays: Iterable[int]) -> str:
    """Name some bays of one position as a planner does: "10", or "01-03"."""
    first, *others = sorted(set(bays))
    return f"{first:02}" + (f"-{others[-1]:02}" if others else "")


def look_like_ship_bays(bays: Collection[int]) -> bool:
    """Whether the even bays go by fours, as in 2, 6, 10, 14, for longer than they would by chance."""
    evens = sorted(bay for bay in bays if bay % 2 == 0)
    gaps = [later - earlier for earlier, later in pairwise(evens)]
    if len(evens) < 3 or len(bays) < 4 or evens[-1] < 14 or 2 in gaps or 4 not in gaps:
        return False
    alone = sum(bay % 2 == 1 and bay - 1 not in bays and bay + 1 not in bays for bay in bays)
    return sum(gap % 4 > 0 for gap in gaps) <= 1 and 4 * alone <= len(bays)
