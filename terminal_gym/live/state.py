"""The tables that every stochastic environment's state has, beside those of its deterministic problem.

The table `hidden`, each operation's `actual` time and `sim.seed` determine the future. Only clock.py and chance.py may
base a decision on them. All times are in the instance's unit.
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

# The simulation as a whole.
SIM = record(
    "now makespan",
    "next_change",  # the time of the next breakdown or repair of any machine
    "pause_at",  # when to pause for replanning; a breakdown brings it forward
    base=np.dtype([("seed", "u8")]),
    reals="noise congestion time_between_breakdowns repair_time "
    "unit",  # the mean planned quay time, which scales the features
    counts="containers machines "
    "moving "  # the number of vehicles on a trip
    "deciding rows "  # the deciding machine, and its number of candidate actions
    "last_notified "  # the top of the stack of machines that may be able to start something
    "endings endings_left",  # how many operations must end to complete the episode: in all, and from now on
    flags="fixed_seed "  # the instance has its own seed
    "has_plan "  # some machine follows a plan
    "reported",  # the events are reported to a `Dispatcher`, not simulated
)
# One fleet: the machines from `first` up to, but not including, `end`.
STAGE = record(
    reals="factor extra "  # a job's load on the fleet is `factor` × its planned time + `extra`
    "load_left "  # the load of the jobs that have no machine yet
    "balanced_finish",  # when the fleet would finish if its load were divided evenly
    counts="first end down idle",
    flags="may_decide",  # False only if none of its machines has a choice to make
)
MACHINE = record(
    "since due",  # the start and the planned end of its action
    "free_at",  # an estimate, for the features
    counts="stage action job "
    "below "  # the next machine in the stack, while it is `notified`
    "next "  # its next job, if it follows a plan
    "last place bound_for",  # where its last job ended, where it has gone for its next job, and where that job ends
    flags="down "
    "waiting "  # it chose to wait, or could begin nothing, and gets no decision until it is woken
    "follows_plan "
    "holding "  # it holds a container until the next machine takes it
    "notified "
    "fresh",  # a `Dispatcher` has not yet returned its action as an assignment
)
# A machine's next events: the end of its action, and its next change, which is a breakdown or a repair.
# `changes` counts its changes so far, so it is odd while the machine is down.
HIDDEN = record("ends_at changes_at changes")
# One job's operation at one stage. Under a plan, `next` is the machine's following job.
WORK = record("start end", counts="planned actual machine next")
# The job NONE stands for waiting.
CANDIDATE = record(counts="job")


def allocate(
    containers: int, stages: int, machines: int, rows: int, candidate: np.dtype[Any] = CANDIDATE
) -> dict[str, Any]:
    """Return the shared tables by name, zeroed. `rows` is the most candidate actions that a decision can have."""
    return {
        "sim": np.zeros((), SIM),
        "stages": np.zeros(3, STAGE),
        "machines": np.zeros(machines, MACHINE),
        "hidden": np.zeros(machines, HIDDEN),
        "work": np.zeros((containers, stages), WORK),
        "candidates": np.zeros(rows, candidate),
    }
