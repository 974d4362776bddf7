"""The context that all live forms show, and the levels behind their rewards."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import squash
from terminal_gym.live.state import NONE, QUAY, VEHICLE, YARD
from terminal_gym.model.problem import State, Table

CONTEXT = (
    *("noise", "congestion", "downtime", "repair", "done", "time_left"),
    *(f"{stage}_{name}" for stage in ("quay", "vehicle", "yard") for name in ("asks", "down", "idle", "lead", "lag")),
)
BLUR = 0.2  # of the time left


@inlined
def summarise_fleets(state: State) -> None:
    """Sum each fleet up, once the machines have their `free_at`."""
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
    return max(
        state.stages[QUAY].balanced_finish, state.stages[VEHICLE].balanced_finish, state.stages[YARD].balanced_finish
    )


@inlined
def write_context(state: State, context: Table, first: int) -> None:
    sim, top = state.sim, latest_finish(state)
    context[first], context[first + 1] = sim.noise, squash(sim.congestion, 0.5)
    if sim.time_between_breakdowns and sim.repair_time:
        context[first + 2] = squash(sim.repair_time, sim.time_between_breakdowns / 10)
        context[first + 3] = squash(sim.repair_time, 3 * sim.unit)
    context[first + 4], context[first + 5] = 1 - sim.endings_left / sim.endings, squash(top - sim.now, 4 * sim.unit)
    for number in range(3):
        stage, column = state.stages[number], first + 6 + 5 * number
        count = stage.end - stage.first
        if count:
            context[column] = state.machines[sim.deciding].stage == number
            context[column + 1], context[column + 2] = stage.down / count, stage.idle / count
            context[column + 3] = squash(stage.balanced_finish - stage.load_left / count - sim.now, sim.unit)
            context[column + 4] = squash(top - stage.balanced_finish, sim.unit + BLUR * (top - sim.now))
