"""Replanning for unloading: `search` on the tasks not yet begun, with each crane ready when it should become free.

That smaller instance leaves out the work in progress. The new plan therefore replaces the old one only if it does
better when both are simulated from the present state with the planned times. Trucks and yard cranes follow the
dispatching rule, which suits them better than a plan.
"""

from typing import Any

import numpy as np

from terminal_baselines.live.unloading_rule import rule_kernel
from terminal_baselines.unloading import search
from terminal_gym.compiler.jit import kernel, specialise, unbound
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import state_at
from terminal_gym.live import machines
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import follow_plan
from terminal_gym.live.state import NEVER, NONE, QUAY
from terminal_gym.model.operations import by_resource
from terminal_gym.model.problem import State, Table
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.live_unloading.actions import look_ahead
from terminal_gym.problems.live_unloading.problem import PROBLEM
from terminal_gym.problems.quay_crane import partial_schedule

step = advance = unbound


def _roll_out(state: State, costs: Table) -> int:
    """Make every decision by the dispatching rule. Returns PAUSED at a pause, and 0 at the end of the episode."""
    rows = advance(state)
    while rows > 0:
        rule_kernel(state, costs)
        cheapest = 0
        for row in range(rows):
            cheapest = row if costs[row] < costs[cheapest] else cheapest
        rows = step(state, cheapest)
    return rows


_roll_out_rule = specialise(
    _roll_out, "live_unloading", lean=True, step=PROBLEM.clock.step, advance=PROBLEM.clock.advance
)


class Replanner:
    """Implements the protocol `replan.Replanner` for unloading."""

    def __init__(self, realisation: StochasticInstance, plan: Result, state: State) -> None:
        instance: Any = PROBLEM.spec.nominal(realisation.planned)
        self._instance = instance
        self._state, self._costs = state, np.zeros(len(state.candidates))
        self._jobs = {container.id: job for job, container in enumerate(self._instance.in_task_order)}
        self._lifts = [operation for operation in plan.operations if operation.stage == "quay"]
        state.machines["follows_plan"] = state.machines["stage"] == QUAY

    def run(self) -> int:
        return _roll_out_rule(self._state, self._costs)

    def replan(self, budget: Budget, seed: int) -> None:
        _take_back_tasks(self._state)
        rest = self._rest()
        if rest is None:
            return
        left = {container.id for container in rest.containers}
        plans = [[lift for lift in self._lifts if lift.job in left]]
        if not budget.spent:
            found = search.anneal(rest, [Result.of(rest, plans[0], 0)], budget, seed, 1.0)
            plans.append([operation for operation in found.operations if operation.stage == "quay"])
        self._lifts = min(plans, key=self._simulated_makespan)
        self._load_plan(self._state, self._lifts)

    def _rest(self) -> Any:
        """Return the instance of the tasks not yet begun, with times counted from now. None if there are none."""
        instance, state = self._instance, self._state
        unbegun = state.work["machine"][instance.task_cuts[:-1], QUAY] == NONE
        tasks = [task for task, waits in zip(instance.tasks, unbegun, strict=True) if waits]
        if not tasks:
            return None
        ids, now = {task.id for task in tasks}, int(state.sim["now"])
        cranes = [
            {"id": crane.id, "bay": bay, "ready": min(10**9, free_at - now)}
            for crane, (bay, free_at) in zip(instance.cranes, state.cranes[["bay", "free_at"]].tolist(), strict=True)
        ]
        pairs = {
            name: [pair for pair in getattr(instance, name) if ids >= set(pair)]
            for name in ("precedences", "exclusions")
        }
        containers = [container for container in instance.containers if container.task in ids]
        return instance.model_copy(update={"tasks": tasks, "cranes": cranes, "containers": containers, **pairs})

    def _load_plan(self, state: State, lifts: list[Operation]) -> None:
        """Set the quay cranes to do `lifts` after their present tasks, which rank before all the others."""
        state.tasks["start"] = -1
        for lift in sorted(lifts, key=lambda one: -one.start):
            state.tasks["start"][state.containers["task"][self._jobs[lift.job]]] = lift.start
        work = by_resource(lifts)
        for index, crane in enumerate(self._instance.cranes):
            job = int(state.machines["job"][index])
            in_hand = () if job == NONE else range(job + 1, state.tasks["end_container"][state.containers["task"][job]])
            follow_plan(state, index, [*in_hand, *(self._jobs[lift.job] for lift in work.get(crane.id, ()))])

    def _simulated_makespan(self, lifts: list[Operation]) -> int:
        """Simulate `lifts` on a copy of the state, with the planned times and no further breakdowns."""
        state = state_at(type(self._state)(*(np.array([table]) for table in self._state)), 0)
        sim, fleet = state.sim, state.machines
        state.work["actual"] = state.work["planned"]
        state.hidden["ends_at"] = np.where(fleet["action"] == NONE, NEVER, np.maximum(fleet["due"], sim["now"]))
        state.hidden["changes_at"] = np.where(fleet["down"], sim["now"] + int(sim["repair_time"]), NEVER)
        sim["next_change"] = state.hidden["changes_at"].min()
        sim["pause_at"], sim["time_between_breakdowns"] = NEVER, 0
        self._load_plan(state, lifts)
        _roll_out_rule(state, self._costs)
        return int(sim["makespan"])


@kernel
def _take_back_tasks(state: State) -> None:
    """Release the tasks that a crane has claimed but not begun."""
    for index in range(state.vessel.cranes):
        job = state.machines[index].job
        if job != NONE and state.work[job, QUAY].start == NONE:
            task = state.tasks[state.containers[job].task]
            if job == task.first_container:
                machines.unassign(state, index)
                partial_schedule.count_work(state, task.bay, task.duration, 0)
    look_ahead(state)
