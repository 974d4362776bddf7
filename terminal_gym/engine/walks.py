"""Plays many copies of an episode under a policy, inside one compiled loop. Searches and look-aheads are built on it.

A *walk* copies a state, takes one given action, and then lets the policy decide for some steps or to the end. Each walk
depends only on its own slot, so the outcome is the same on any number of threads.
"""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from terminal_gym.base.limits import require_memory
from terminal_gym.base.user_code import user_errors
from terminal_gym.compiler.intrinsics import copy_member, member
from terminal_gym.compiler.jit import entry_point, inlined, specialise, unbound
from terminal_gym.engine.states import largest, new_states, record, state_at, state_bytes
from terminal_gym.engine.streams import STREAM, uniform
from terminal_gym.engine.team import as_team, claim, done, new_board, post
from terminal_gym.engine.threads import thread_count
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, Sizes, State, Table

CHOICES = 4
# Special values of a walk's `source`, `action` and `steps`.
NONE, RESET, TO_THE_END = -1, -2, 2**62
WALK = record(
    "source action steps",  # what remains to be done: the slot to copy, the action to take, and the policy's steps
    "rows decisions work",  # the legal actions where it stands; the decisions and the work since the episode began
    reals="noise "  # the scale of the Gumbel noise on the policy's scores
    "cutoff "  # it is abandoned, with an infinite prediction, once the problem's lower bound is above this
    "prediction",  # the objective if the episode has ended, and otherwise what the policy expects
    flags="pending",
    # Where it stops, the policy's best actions, and how far each one's score lies below the first's.
    base=np.dtype([("choices", "i8", CHOICES), ("shortfalls", "f8", CHOICES)]),
)
# Work is counted in rows, and a decision costs as much as this many more.
_DECISION_WORK = 8
# A call does a few milliseconds of work, so that Python can watch the clock and Ctrl-C.
_WORK_PER_CALL, _WORK_PER_CALL_IN_PYTHON = 10_000, 200
_ROUNDS_PER_CALL = 256


class Scorer(NamedTuple):
    """A policy as kernels."""

    score: Callable[[State, Any, Any, int, int], None]
    """(state, parameters, scratch, rows, slot): write a score for each legal action into `scratch.scores`."""
    value: Callable[[Any, Any], float]
    """(parameters, scratch): after `score`, return the expected log of the estimate over the final objective."""
    parameters: Any
    new_scratch: Callable[[int, tuple[int, ...]], Any]
    """(rows, leading axes): return a named tuple of arrays, of which each thread gets its own."""


class Walker:
    """Holds `slots` states with their walks. Fill in `walks`, and `run` them.

    `plan` is a kernel of (walks, queue, control) that sets up further walks whenever all have stopped. It writes their
    number and then their slots into `queue`.
    """

    def __init__(self, problem: Problem, sizes: Sizes, scorer: Scorer, slots: int, plan: Any, control: Any) -> None:
        self._dynamics = dynamics = problem.dynamics
        self.most_threads, self.parameters = thread_count() if dynamics.compiled else 1, scorer.parameters
        self.states = new_states(dynamics, sizes, slots)
        self.walks, self.streams = np.zeros(slots, WALK), np.zeros(slots, STREAM)
        self._queue = np.zeros(1 + slots, np.int64)
        self.scratch = scratch = scorer.new_scratch(sizes.rows, (self.most_threads,))
        work = _WORK_PER_CALL if dynamics.compiled else _WORK_PER_CALL_IN_PYTHON
        self._arguments = self.states, self.walks, self.streams, self._queue, control, scorer.parameters, scratch, work
        self._kernel = _kernel_for(problem, scorer.score, scorer.value, plan)
        if (key := self._kernel) not in _entry_points:
            _entry_points[key] = entry_point(key, *self._arguments, new_board(0), 0)

    def state(self, slot: int) -> State:
        return state_at(self.states, slot)

    def put(self, slot: int, state: State) -> None:
        """Write a state into a slot."""
        for table, given in zip(self.states, state, strict=True):
            table[slot] = given

    def start(self, slots: Any, source: Any, action: Any, steps: Any, noise: Any = 0, cutoff: Any = math.inf) -> None:
        """Queue walks in these slots. No source may be one of them, but `NONE` walks on in place."""
        for name, value in {
            "source": source,
            "action": action,
            "steps": steps,
            "noise": noise,
            "cutoff": cutoff,
        }.items():
            self.walks[name][slots] = value
        self.walks["pending"][slots] = True
        self._queue[0] = len(slots)
        self._queue[1 : 1 + len(slots)] = slots

    def run(self, keep_going: Callable[[], bool] = lambda: True, threads: int | None = None) -> bool:
        """Run until no walk is left, and return True. Return False as soon as `keep_going` does."""
        while self._queue[0]:
            if not keep_going():
                return False
            board = new_board(_ROUNDS_PER_CALL)
            work = partial(_entry_points[self._kernel], *self._arguments, board)
            as_team(work, board, min(self.most_threads, threads or len(self.walks)))
        return True


def play_all(
    problem: Problem, instances: Sequence[Instance], scorer: Scorer, plan: Any = None, control: Any = 0
) -> Walker:
    """Play the policy greedily on each instance, and return the `Walker`, whose slot i holds the end of episode i.

    A `plan` that does nothing under `control` saves compiling, if another search has already used it.
    """
    sizes = largest(map(problem.dynamics.sizes, instances))
    require_room(f"{len(instances):,} instances", problem, sizes, len(instances))
    walker = Walker(problem, sizes, scorer, len(instances), plan or no_plan, control)
    for slot, instance in enumerate(instances):
        problem.dynamics.load(instance, walker.state(slot))
    walker.start(np.arange(len(instances)), NONE, RESET, TO_THE_END)
    walker.run()
    return walker


_entry_points: dict[Any, Callable[..., None]] = {}


def require_room(what: str, problem: Problem, sizes: Sizes, slots: int) -> None:
    """Raise `InputError` if a `Walker` with this many slots would need too much memory."""
    require_memory(what, slots * (state_bytes(problem.dynamics, sizes) + WALK.itemsize))


reset = step = bound = estimate = score = value = plan = walk_on = copy_state = unbound


def _run(
    states: State,
    walks: Table,
    streams: Table,
    queue: Table,
    control: Any,
    parameters: Any,
    scratch: Any,
    allowance: int,
    board: Table,
    thread: int,
) -> None:
    own = member(scratch, thread)
    while True:
        if thread == 0:
            if not _any_pending(walks, queue):
                queue[0] = 0
                plan(walks, queue, control)
            if queue[0] == 0 or allowance <= 0 or not post(board, queue[0]):
                return
        while thread == 0 or allowance > 0:
            item = claim(board, thread)
            if item < 0:
                break
            if allowance > 0 and walks[queue[1 + item]]["pending"]:
                allowance = walk_on(states, walks, streams, queue[1 + item], parameters, own, allowance)
            done(board)
        if thread > 0:
            return


def _walk_on(
    states: State, walks: Table, streams: Table, slot: int, parameters: Any, scratch: Any, allowance: int
) -> int:
    """Continue one walk until it stops or the allowance of work is used up, and return what is left of that."""
    walk, state = walks[slot], member(states, slot)
    if walk["source"] != NONE:
        source = walks[walk["source"]]
        copy_state(states, slot, states, walk["source"])
        walk["rows"], walk["decisions"], walk["work"] = source["rows"], source["decisions"], source["work"]
        walk["source"] = NONE
    rows, row = walk["rows"], walk["action"]
    if row == RESET:
        rows, row, walk["decisions"], walk["work"] = reset(state), NONE, 0, 0
    while True:
        while row != NONE or rows == 1:  # a sole legal action is no decision
            rows, row = step(state, max(row, 0)), NONE
        if rows == 0 or bound(state) > walk["cutoff"]:
            walk["prediction"], walk["pending"] = math.inf if rows else bound(state), False
            break
        if allowance <= 0:
            break
        score(state, parameters, scratch, rows, slot)
        allowance -= rows + _DECISION_WORK
        walk["decisions"] += 1
        walk["work"] += rows + _DECISION_WORK
        if walk["steps"] == 0:
            walk["prediction"] = max(estimate(state), 1.0) * math.exp(-value(parameters, scratch))
            walk["pending"] = False
            _note_choices(walks, slot, scratch.scores, rows)
            break
        walk["steps"] -= 1
        row = _choose(scratch.scores, rows, walk["noise"], streams, slot)
    walk["rows"], walk["action"] = rows, NONE
    return allowance


@inlined
def _any_pending(walks: Table, queue: Table) -> bool:
    pending = False
    for item in range(queue[0]):
        pending |= walks[queue[1 + item]].pending
    return pending


@inlined
def _choose(scores: Table, rows: int, noise: float, streams: Table, slot: int) -> int:
    """Return the first of the best actions, after adding Gumbel noise of scale `noise` to the scores."""
    best = 0
    for row in range(1, rows):
        if scores[row] > scores[best]:
            best = row
    if noise == 0:
        return best
    # This samples the softmax of the scores, as the noise would, with one random number.
    top, total = scores[best], 0.0
    for row in range(rows):
        total += math.exp((scores[row] - top) / noise) if scores[row] > top - 20 * noise else 0.0
        scores[row] = total
    drawn = uniform(streams[slot]) * total
    for row in range(rows):
        if scores[row] > drawn:
            return row
    return best


@inlined
def _note_choices(walks: Table, slot: int, scores: Table, rows: int) -> None:
    """Record the best actions. Of those that score alike, as interchangeable machines do, only the first counts."""
    walk, top, above = walks[slot], -math.inf, math.inf
    for rank in range(CHOICES):
        best, highest = NONE, -math.inf
        for row in range(rows):
            if highest < scores[row] < above:
                best, highest = row, scores[row]
        top, above = max(top, highest), highest
        walk.choices[rank], walk.shortfalls[rank] = best, top - highest


@inlined
def no_plan(walks: Table, queue: Table, control: Any) -> None:
    """The `plan` of a `Walker` that runs only the walks that Python starts."""


def _copy_episode(target: State, target_index: int, source: State, source_index: int) -> None:
    with user_errors("the episode cannot be copied"):
        for written, read in zip(target, source, strict=True):
            shared = {id(one): one for one in np.ravel(read[source_index]) if isinstance(one, Instance)}
            written[target_index] = copy.deepcopy(read[source_index], shared)


@inlined
def _copy_state(target: State, target_index: int, source: State, source_index: int) -> None:
    copy_member(target, target_index, source, source_index)


@cache
def _kernel_for(problem: Problem, score: Any, value: Any, plan: Any) -> Callable[..., None]:
    dynamics, label = problem.dynamics, f"{problem.name}_{score.__qualname__}"
    kernels: dict[str, Any] = {"reset": dynamics.reset, "step": dynamics.step, "bound": dynamics.bound}
    kernels |= {"estimate": dynamics.estimate or dynamics.bound, "score": score, "value": value}
    walk = specialise(
        _walk_on, label, lean=True, copy_state=_copy_state if dynamics.compiled else _copy_episode, **kernels
    )
    return specialise(_run, label, lean=True, walk_on=walk, plan=plan)
