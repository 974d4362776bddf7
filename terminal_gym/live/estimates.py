"""The context features of all stochastic environments, and the fleets' finish times on which their rewards rest."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
from terminal_gym.live.state import NONE, QUAY, VEHICLE, YARD
from terminal_gym.model.problem import State, Table

CONTEXT = (
    *("noise", "congestion", "downtime", "repair", "done", "time_left"),
    *(f"{stage}_{name}" for stage in ("quay", "vehicle", "yard") for name in ("asks", "down", "idle", "lead", "lag")),
)
GLOBAL = columns(CONTEXT)
_PER_FLEET = GLOBAL.vehicle_asks - GLOBAL.quay_asks
BLUR = 0.2  # the uncertainty of an estimated finish, as a fraction of the time left


@inlined
def summarise_fleets(state: State) -> None:
    """Count each fleet's broken and idle machines, and compute its balanced finish time. Set `free_at` first."""
    for stage in state.stages:
        stage.down = stage.idle = 0
        total = stage.load_left
        for index in range(stage.first, stage.end):
            machine = state.machines[index]
            total += machine.free_at
            stage.down += machine.down
            stage.idle += machine.job == NONE and machine.action == NONE
        stage.balanced_finish = total / (stage.end - stage.first) if stage.end > stage.first else state.sim.now


@inlined
def latest_finish(state: State) -> float:
    """Return the slowest fleet's balanced finish time."""
    return max(
        state.stages[QUAY].balanced_finish, state.stages[VEHICLE].balanced_finish, state.stages[YARD].balanced_finish
    )


@inlined
def write_context(state: State, context: Table, first: int) -> None:
    """Write the features of CONTEXT into `context`, from the column `first` on."""
    sim, latest = state.sim, latest_finish(state)
    context[first + GLOBAL.noise] = sim.noise
    context[first + GLOBAL.congestion] = squash(sim.congestion, 0.5)
    if sim.time_between_breakdowns and sim.repair_time:
        context[first + GLOBAL.downtime] = squash(sim.repair_time, sim.time_between_breakdowns / 10)
        context[first + GLOBAL.repair] = squash(sim.repair_time, 3 * sim.unit)
    context[first + GLOBAL.done] = 1 - sim.endings_left / sim.endings
    context[first + GLOBAL.time_left] = squash(latest - sim.now, 4 * sim.unit)
    for number in range(3):  # each fleet's columns are laid out like the quay's
        stage, offset = state.stages[number], first + _PER_FLEET * number
        count, finish = stage.end - stage.first, stage.balanced_finish
        if count:
            context[offset + GLOBAL.quay_asks] = state.machines[sim.deciding].stage == number
            context[offset + GLOBAL.quay_down] = stage.down / count
            context[offset + GLOBAL.quay_idle] = stage.idle / count
            context[offset + GLOBAL.quay_lead] = squash(finish - stage.load_left / count - sim.now, sim.unit)
            context[offset + GLOBAL.quay_lag] = squash(latest - finish, sim.unit + BLUR * (latest - sim.now))
