"""What the exact solvers share: stopping native code in time, and falling back on the starting schedule."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result

Item = TypeVar("Item")

_POLL_SECONDS = 0.02


class OutOfTimeError(Exception):
    """The budget ran out while a model was being built."""


def while_time_remains(items: Iterable[Item], budget: Budget) -> Iterator[Item]:
    """Yield the items, and raise OutOfTimeError once the budget is spent.

    Use this in the loops that build a model, which on a large instance can take longer than the time limit.
    """
    for item in items:
        if budget.spent:
            raise OutOfTimeError
        yield item


def run_stoppably(search: Callable[[], Item], stop: Callable[[], object], budget: Budget) -> Item:
    """Run `search`, and call `stop` when the budget is spent or the user presses Ctrl-C.

    The search runs in another thread, because Python cannot handle Ctrl-C while the main thread is in native code.
    """
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(search)
        try:
            while not budget.spent and not running.done():
                wait([running], _POLL_SECONDS)
        finally:
            # A stop that arrives before the search has begun is lost, so repeat it.
            while not running.done():
                stop()
                wait([running], _POLL_SECONDS)
        return running.result()


def improve(start: Result, budget: Budget, search: Callable[[], tuple[Result | None, float | None]]) -> Result:
    """Return the better of `start` and the schedule that `search` finds, with the lower bound that `search` proves."""
    budget.record(start.objective)
    try:
        found, bound = search()
    except OutOfTimeError:
        return start.model_copy(update={"note": "stopped before the model was built; this is the rule's schedule"})
    if found is not None and found.objective <= start.objective:
        return found.model_copy(update={"bound": bound})
    return start.model_copy(update={"bound": bound, "note": "nothing better found; this is the rule's schedule"})
