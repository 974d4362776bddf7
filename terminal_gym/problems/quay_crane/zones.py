"""The dispatching rule in which each crane sweeps its work zone. The zones are recomputed at every step."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane.partial_schedule import crane_zone
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS

RIGHTWARD, LEFTWARD = 1, -1
# The weight of a task's position in the zone, tuned on instances of the presets `mixed`.
_SWEEP_WEIGHT = 0.2


@inlined
def score_tasks(state: State, direction: int, delay_weight: float, costs: Table) -> None:
    """Write a cost for each candidate task into `costs`. The rule takes the lowest, and never passes.

    The cost adds three terms. Two are measured in mean task durations: the amount by which the zone's part of the bay
    falls short of half the task, and `delay_weight` × the wait for the task. The third is the task's position in the
    zone, which makes the crane travel in `direction`.
    """
    vessel, bays = state.vessel, state.bays
    now, unit = state.cranes[vessel.deciding].next_start, vessel.total_work / vessel.tasks
    _, zone_from, zone_to = crane_zone(state, now)
    for row in range(vessel.rows):
        candidate = state.candidates[row]
        if candidate.task == PASS:
            costs[row] = NEVER
            continue
        task = state.tasks[candidate.task]
        work_from, work_to = bays[task.bay].work_before, bays[task.bay + 1].work_before
        outside = max(0.0, task.duration / 2 - min(zone_to, work_to) + max(zone_from, work_from))
        position = squash(work_from + work_to - zone_from - zone_to, zone_to - zone_from + unit)
        costs[row] = (outside + delay_weight * (candidate.start - now)) / unit + _SWEEP_WEIGHT * direction * position
