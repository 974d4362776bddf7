"""Beam search, as the kernel that plans a `Walker`'s walks.

The value head ranks the partial schedules. Each step evaluates `width` children: an action's claim to one of these
places falls with its parent's rank, and with the amount by which the policy scores it below its favourite.
"""

import math

import numpy as np

from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.states import record
from terminal_gym.engine.walks import CHOICES, NONE
from terminal_gym.model.problem import Table

# The slots of the loaded instance and of the best complete schedule. Two generations of the beam follow.
LOADED, BEST, FIRST = range(3)
BEAM = record(
    "width",  # may change between steps; 0 turns the beam off
    "first members",  # the slots of the present generation
    "work",  # of all its walks so far
    "work_behind",  # of the leading member's own episode
    reals="best "  # the objective to beat
    "trust",  # the weight of the policy's scores against the logarithm of the rank
)


def slots_for(width: int) -> int:
    return FIRST + 2 * width


@kernel
def next_generation(walks: Table, queue: Table, control: Table) -> None:
    """Keep any complete schedule that is the best so far, and queue the most promising children of the others."""
    beam = control[0]
    if beam.width == 0:
        return
    parents, predictions, count, finished = np.empty(beam.members, np.int64), np.empty(beam.members), 0, NONE
    for slot in range(beam.first, beam.first + beam.members):
        walk = walks[slot]
        if walk.rows == 0 and walk.prediction < beam.best:
            beam.best, finished = walk.prediction, slot
        elif walk.rows > 0 and walk.prediction < math.inf:
            parents[count], predictions[count] = slot, walk.prediction
            count += 1
    if finished != NONE:
        _queue_walk(walks, queue, BEST, finished, NONE, math.inf)

    order, claims = np.argsort(predictions[:count]), np.full(count * CHOICES, math.inf)
    rank = 0
    for position, index in enumerate(order):
        # Equal predictions come from equal states, reached by the same actions in another order.
        if position == 0 or predictions[index] != predictions[order[position - 1]]:
            rank += 1
            for choice, shortfall in enumerate(walks[parents[index]].shortfalls):
                claims[position * CHOICES + choice] = math.log(rank) + beam.trust * shortfall

    beam.first, beam.members = FIRST if beam.first > FIRST else FIRST + (len(walks) - FIRST) // 2, 0
    for index in np.argsort(claims)[: beam.width]:
        if claims[index] < math.inf:
            parent = parents[order[index // CHOICES]]
            action = walks[parent].choices[index % CHOICES]
            _queue_walk(walks, queue, beam.first + beam.members, parent, action, beam.best)
            beam.members += 1
    if count:
        leader = walks[parents[order[0]]]
        beam.work += beam.members * max(0, leader.work - beam.work_behind)
        beam.work_behind = max(beam.work_behind, leader.work)


@kernel
def _queue_walk(walks: Table, queue: Table, slot: int, source: int, action: int, cutoff: float) -> None:
    walk = walks[slot]
    walk.source, walk.action, walk.steps, walk.noise, walk.cutoff, walk.pending = source, action, 0, 0, cutoff, True
    queue[0] += 1
    queue[queue[0]] = slot
