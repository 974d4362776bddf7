"""Runs the trials of an evaluation or a sweep, here or on Dask, with a progress bar."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from terminal_gym.base.interrupts import interrupts_kept
from terminal_gym.engine import cluster
from terminal_gym.errors import cause_of

Item = TypeVar("Item")
Value = TypeVar("Value")


def run_each(
    work: Callable[[Item], Value],
    items: Sequence[Item],
    keep: Callable[[Item, Value | str], None],
    workers: int | None,
    scheduler: str | None,
    show_progress: bool,
) -> bool:
    """Run `work` on each item, and return whether Ctrl-C stopped it.

    `keep` gets each item with its value or error message as soon as that arrives, so that Ctrl-C loses none.
    """
    if not items:
        return False
    console = Console(stderr=True)
    hidden = not (show_progress and console.is_terminal)
    try:
        with interrupts_kept(), cluster.connect(workers, scheduler) as client:
            outcomes = cluster.run_all(client, work, items)
            for item, value in track(outcomes, "solving", len(items), console=console, transient=True, disable=hidden):
                keep(item, cause_of(value) if isinstance(value, Exception) else value)
    except KeyboardInterrupt:
        return True
    return False
