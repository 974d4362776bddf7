"""Shares many short rounds of work among threads, inside one call of a kernel.

Thread 0 leads: it posts a round of items on a board, takes part, and waits until the round is done. The others help if
they are awake, so one that is slow to start delays nothing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from terminal_gym.compiler.intrinsics import fetch_add, give_way
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.threads import in_chunks
from terminal_gym.model.problem import Table

# The board's first entries: the present round, and how many items of all rounds are not done yet. Each round then has
# two entries of its own, so that a helper that is late for one cannot disturb the next.
_ROUND, _OPEN_ITEMS, _ITEMS, _CLAIMED = range(4)
_CLOSED = -(2**40)


def as_team(work: Callable[[int], Any], board: Table, threads: int) -> None:
    """Run `work(thread)` on several threads, until that of the leader returns. A board serves only once."""
    try:
        in_chunks(lambda _, thread: work(thread), (), threads)
    finally:
        board[_ROUND] = _CLOSED


def new_board(rounds: int) -> Table:
    return np.zeros(_CLAIMED + 2 * rounds + 1, np.int64)


def closed_board() -> Table:
    """Return a board that sends every helper away."""
    return np.full(1, _CLOSED)


@inlined
def post(board: Table, items: int) -> bool:
    """Begin a round of `items` items. Return False, and begin none, if the board is full."""
    if _CLAIMED + 2 * (board[_ROUND] + 1) >= len(board):
        return False
    board[_ITEMS + 2 * (board[_ROUND] + 1)] = items
    fetch_add(board, _OPEN_ITEMS, items)
    fetch_add(board, _ROUND, 1)
    return True


@inlined
def claim(board: Table, thread: int) -> int:
    """Return an item to work on, which must be followed by `done`.

    The leader gets -1 when the round is done. A helper waits for the next round, and gets -1 when there is none.
    """
    while True:
        present = fetch_add(board, _ROUND, 0)
        if present < 0:
            return -1
        item = fetch_add(board, _CLAIMED + 2 * present, 1)
        if item < board[_ITEMS + 2 * present]:
            return item
        if thread == 0:
            _wait_while(board, _OPEN_ITEMS, 0, False)
            return -1
        _wait_while(board, _ROUND, present, True)


@inlined
def done(board: Table) -> None:
    fetch_add(board, _OPEN_ITEMS, -1)


@inlined
def _wait_while(board: Table, entry: int, value: int, equal: bool) -> None:
    spins = 0
    while (fetch_add(board, entry, 0) == value) == equal:
        spins += 1
        if spins % 256 == 0:  # a call to the system would take longer than most waits
            give_way()
