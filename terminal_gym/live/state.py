"""The tables that every live state has, beside those of its planning form.

`fates`, each job's `drawn` time and the day's `seed` are hidden: only clock.py and chance.py may decide by them.
"""

from typing import Any

import numpy as np

from terminal_gym.engine.states import record

NONE = -1
NEVER = 2**60
QUAY, VEHICLE, YARD = range(3)
# What a machine can be told to do. Each begins at once, and its end is an event.
ACTIONS = ("move", "wait", "lift", "fetch", "carry", "stack")
MOVE, WAIT, LIFT, FETCH, CARRY, STACK = range(len(ACTIONS))

SIM = record(
    "now makespan next_change",
    "pause_at",  # for planning again; a breakdown brings it forward
    base=np.dtype([("seed", "u8")]),
    reals="noise congestion time_between_breakdowns repair_time unit",
    counts="containers machines moving deciding rows "
    "last_notified "  # the top of a pile of machines that may be able to start something
    "endings endings_left",  # the endings that the day needs, in all and from now on
    flags="fixed_seed has_plan reported",  # the last where a `Dispatcher` is told the events
)
# A job's load on a stage is `factor` times its planned time plus `extra`. `level` is when the fleet could be done.
# Unless it `asks`, none of its machines has a choice to make.
STAGE = record(reals="factor extra load_left balanced_finish", counts="first end down idle", flags="may_decide")
MACHINE = record(
    "since due",  # of its action
    "free_at",  # a guess, for features
    counts="stage action job "
    "below "  # in the pile, if it is `stirred`
    "next "  # its next job, if it `follows` a plan
    "last place bound_for",  # where its last job ended, where it has gone for its next, and where that ends
    flags="down waiting follows_plan holding notified fresh",  # `fresh` until a `Dispatcher` has passed its action on
)
HIDDEN = record("ends_at changes_at changes")
WORK = record("start end", counts="planned actual machine next")
CANDIDATE = record(counts="job")


def allocate(
    containers: int, stages: int, machines: int, rows: int, candidate: np.dtype[Any] = CANDIDATE
) -> dict[str, Any]:
    return {
        "sim": np.zeros((), SIM),
        "stages": np.zeros(3, STAGE),
        "machines": np.zeros(machines, MACHINE),
        "hidden": np.zeros(machines, HIDDEN),
        "work": np.zeros((containers, stages), WORK),
        "candidates": np.zeros(rows, candidate),
    }
