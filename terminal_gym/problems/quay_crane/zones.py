"""The dispatching rule in which each crane sweeps its share of the work left, cut anew at every step."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane.partial_schedule import crane_zone
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS

RIGHTWARD, LEFTWARD = 1, -1
# Chosen on instances of the presets `mixed`.
_SWEEP_WEIGHT = 0.2


@inlined
def score_tasks(state: State, heading: int, delay_weight: float, costs: Table) -> None:
    """In mean task durations: by how much the share holds less than half of the task, the wait, and its place."""
    vessel, bays = state.vessel, state.bays
    now, unit = state.cranes[vessel.deciding].next_start, vessel.total_work / vessel.tasks
    _, share_from, share_to = crane_zone(state, now)
    for row in range(vessel.rows):
        candidate = state.candidates[row]
        if candidate.task == PASS:
            costs[row] = NEVER
            continue
        task = state.tasks[candidate.task]
        work_from, work_to = bays[task.bay].work_before, bays[task.bay + 1].work_before
        outside = max(0.0, task.duration / 2 - min(share_to, work_to) + max(share_from, work_from))
        place = squash(work_from + work_to - share_from - share_to, share_to - share_from + unit)
        costs[row] = (outside + delay_weight * (candidate.start - now)) / unit + _SWEEP_WEIGHT * heading * place
