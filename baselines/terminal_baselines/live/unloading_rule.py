"""The dispatching rule of stochastic unloading.

Each quay crane works through its zone from left to right, and containers go to the machine that is ready first.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.live.machines import done_at
from terminal_gym.live.state import NEVER, NONE, QUAY, VEHICLE
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_unloading.actions import other_yard_crane_at, set_up_time
from terminal_gym.problems.live_unloading.state import LiveUnloadingState
from terminal_gym.problems.quay_crane.partial_schedule import busiest_cluster
from terminal_gym.problems.quay_crane.zones import RIGHTWARD, score_tasks

_DELAY_WEIGHT = 2.0


@inlined
def rule_kernel(state: LiveUnloadingState, costs: Table) -> None:
    """Write a cost for each candidate action. The rule takes the action with the least cost."""
    sim = state.sim
    machine = state.machines[sim.deciding]
    if machine.stage == QUAY:
        score_tasks(state, RIGHTWARD, _DELAY_WEIGHT, costs)
        return
    for row in range(sim.rows):
        job = state.candidates[row].job
        if job == NONE:
            costs[row] = NEVER
        elif machine.stage == VEHICLE:  # serve the quay crane with the most work ahead of it
            crane, bay = state.work[job, QUAY].machine, state.tasks[state.containers[job].task].bay
            costs[row] = (
                sim.now - state.cranes[crane].free_at - busiest_cluster(state, bay) * (not state.machines[crane].down)
            )
        else:  # take the soonest start, with a bonus if other yard cranes would be later
            block, arrival = (
                state.containers[job].block,
                done_at(state, state.machines[state.work[job, VEHICLE].machine]),
            )
            start = max(arrival, sim.now + set_up_time(state, machine, block))
            lead = max(arrival, other_yard_crane_at(state, block)) - start
            costs[row] = start - sim.now - min(lead, sim.unit) / 4
