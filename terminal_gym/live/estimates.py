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
def survey(state: State) -> None:
    """Sum each fleet up, once the machines have their `free_at`."""
    for stage in state.stages:
        stage.down = stage.idle = 0
        total = stage.load_left
        for index in range(stage.first, stage.end):
            machine = state.machines[index]
            total += machine.free_at
            stage.down += machine.down
            stage.idle += machine.job == NONE and machine.action == NONE
        stage.level = total / (stage.end - stage.first) if stage.end > stage.first else state.day.now


@inlined
def top_level(state: State) -> float:
    return max(state.stages[QUAY].level, state.stages[VEHICLE].level, state.stages[YARD].level)


@inlined
def show_context(state: State, context: Table, first: int) -> None:
    day, top = state.day, top_level(state)
    context[first], context[first + 1] = day.noise, squash(day.congestion, 0.5)
    if day.time_between_breakdowns and day.repair_time:
        context[first + 2] = squash(day.repair_time, day.time_between_breakdowns / 10)
        context[first + 3] = squash(day.repair_time, 3 * day.unit)
    context[first + 4], context[first + 5] = 1 - day.left / day.due, squash(top - day.now, 4 * day.unit)
    for number in range(3):
        stage, column = state.stages[number], first + 6 + 5 * number
        count = stage.end - stage.first
        if count:
            context[column] = state.machines[day.deciding].stage == number
            context[column + 1], context[column + 2] = stage.down / count, stage.idle / count
            context[column + 3] = squash(stage.level - stage.load_left / count - day.now, day.unit)
            context[column + 4] = squash(top - stage.level, day.unit + BLUR * (top - day.now))
