"""Replanning for AGV loading: the moves and timing of `search`, starting from the machines' present state."""

from typing import Any, NamedTuple

import numpy as np

from terminal_baselines.agv_loading import search
from terminal_baselines.heuristics.annealing import REJECTED, Annealer, Landscape
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.live import machines
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import follow_plan, problem_of
from terminal_gym.live.state import NONE, QUAY, VEHICLE, YARD
from terminal_gym.model.problem import State, Table
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading import state as deterministic
from terminal_gym.problems.agv_loading import timing
from terminal_gym.problems.live_agv_loading.features import empty_trip, fetched_at


class _Snapshot(NamedTuple):
    """The machines' present state, in the deterministic problem's tables.

    A machine keeps the container that it has, and must handle that container first.
    """

    cranes: Table
    agvs: Table
    yard_cranes: Table
    machine_of: Table  # (containers, 3), the machine that keeps the container at each stage, or NONE
    job_of: Table  # (2, machines), each machine's container or NONE; row 1 is scratch space for `_cost`


class Replanner:
    """Implements the protocol `replan.Replanner` for AGV loading."""

    def __init__(self, realisation: StochasticInstance, plan: Result, state: State) -> None:
        instance: Any = realisation.planned
        self._instance = instance
        self._state, self._clock, self._genes = state, problem_of(realisation).clock, search.genes_of(instance, plan)
        self._unit = plan.objective / len(self._genes)

    def run(self) -> int:
        return self._clock.advance(self._state)

    def replan(self, budget: Budget, seed: int) -> None:
        state, empty = self._state, deterministic.allocate(deterministic.sizes(self._instance))
        self._genes = self._genes[state.work["start"][self._genes["container"], VEHICLE] == NONE]
        machine_of, job_of = np.full(state.work.shape, NONE), np.full((2, len(state.machines)), NONE)
        snapshot = _Snapshot(empty.cranes, empty.agvs, empty.yard_cranes, machine_of, job_of)
        on_agvs = _take_snapshot(state, snapshot)
        if len(self._genes):
            landscape = Landscape(
                search.change,
                _cost,
                snapshot,
                search.START_TEMPERATURE * self._unit,
                search.END_TEMPERATURE * self._unit,
                0,
            )
            self._genes = Annealer(self._instance, landscape, budget, seed, 0).cool([self._genes], 1.0)[0].genes
        jobs = self._genes["container"]
        to_lift = np.concatenate([on_agvs, jobs])
        for crane in range(len(empty.cranes)):
            follow_plan(state, crane, to_lift[state.containers["crane"][to_lift] == crane].tolist())
        for stage, field in ((VEHICLE, "agv"), (YARD, "yard_crane")):
            for number, index in enumerate(range(*state.stages[stage][["first", "end"]].tolist())):
                own = (self._genes[field] == number) & (machine_of[jobs, stage] == NONE)
                follow_plan(state, index, jobs[own].tolist())


@kernel
def _take_snapshot(state: State, snapshot: _Snapshot) -> Table:
    """Fill `snapshot`, after releasing the jobs that can still be reassigned.

    Returns the containers that are on AGVs, in their order of arrival. The quay cranes load these first.
    """
    agvs, yard = state.stages[VEHICLE], state.stages[YARD]
    on_agvs = []
    for index in range(state.sim.machines):
        machine = state.machines[index]
        begun = machine.job != NONE and (machine.stage == YARD or state.work[machine.job, machine.stage].start != NONE)
        if (
            machine.job != NONE
            and not begun
            and (machine.stage == QUAY or machine.down or not _is_fetched(state, machine))
        ):
            machines.unassign(state, index)
        job, ready = machine.job, machines.ready_at(state, machine)
        if machine.stage == QUAY:
            snapshot.cranes[index].free_at = ready
            continue
        if machine.stage == YARD:
            yard_crane = snapshot.yard_cranes[index - yard.first]
            yard_crane.block, yard_crane.free_at = machine.last, ready
            if job != NONE:
                yard_crane.free_at = fetched_at(state, machine) - 2 * state.containers[job].yard_time
        else:
            agv = snapshot.agvs[index - agvs.first]
            agv.crane, agv.free_at, agv.load = machine.last, ready, NONE
            if begun:
                on_agvs.append((machines.done_at(state, machine), index))
                continue
            if job != NONE:
                agv.crane, agv.free_at = NONE, ready + empty_trip(state, machine, state.containers[job].block)
        if job != NONE:
            snapshot.job_of[0, index] = job
            snapshot.machine_of[job, machine.stage] = index - state.stages[machine.stage].first
    jobs = np.empty(len(on_agvs), np.int64)
    for rank, (arrival, index) in enumerate(sorted(on_agvs)):
        jobs[rank], agv = state.machines[index].job, snapshot.agvs[index - agvs.first]
        container = state.containers[jobs[rank]]
        lift = max(arrival, snapshot.cranes[container.crane].free_at)
        agv.crane, agv.free_at = container.crane, max(agv.free_at, lift)
        snapshot.cranes[container.crane].free_at = lift + container.quay_time
    return jobs


@inlined
def _is_fetched(state: State, agv: Table) -> bool:
    """Return whether a yard crane has taken on the AGV's container."""
    return state.work[agv.job, YARD].machine != NONE


@inlined
def _cost(state: State, snapshot: _Snapshot, genes: Table, limit: float) -> tuple[float, float]:
    """Schedule the genes from the snapshot, and return the search's cost and the makespan.

    Returns REJECTED if a machine would not do its present container first.
    """
    terminal, job_of = state.terminal, snapshot.job_of[1]
    terminal.makespan = terminal.dispatched = 0
    for index in range(terminal.cranes):
        state.cranes[index] = snapshot.cranes[index]
        terminal.makespan = max(terminal.makespan, snapshot.cranes[index].free_at)
    for index in range(terminal.agvs):
        state.agvs[index] = snapshot.agvs[index]
    for index in range(terminal.yard_cranes):
        state.yard_cranes[index] = snapshot.yard_cranes[index]
    for index in range(len(job_of)):
        job_of[index] = snapshot.job_of[0, index]
    for gene in genes:
        if snapshot.machine_of[gene.container, YARD] != NONE:
            gene.yard_crane = snapshot.machine_of[gene.container, YARD]
        if snapshot.machine_of[gene.container, VEHICLE] != NONE:
            gene.agv = snapshot.machine_of[gene.container, VEHICLE]
        for index in (terminal.cranes + gene.agv, terminal.cranes + terminal.agvs + gene.yard_crane):
            if job_of[index] != NONE and job_of[index] != gene.container:
                return REJECTED
            job_of[index] = NONE
        timing.dispatch(state, gene.container, gene.yard_crane, gene.agv)
        timing.lift(state, gene.container)
    return search.cost_of(state)
