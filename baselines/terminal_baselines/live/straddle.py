"""Replanning for straddle carriers: the moves and timing of `search`, starting from the machines' present state."""

from typing import Any, NamedTuple

import numpy as np

from terminal_baselines.heuristics.annealing import REJECTED, Annealer, Landscape
from terminal_baselines.straddle_dual_cycle import search
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.live import machines
from terminal_gym.live.instance import StochasticInstance
from terminal_gym.live.solvers import follow_plan, problem_of
from terminal_gym.live.state import NONE, VEHICLE
from terminal_gym.model.problem import State, Table
from terminal_gym.model.result import Result
from terminal_gym.problems.live_straddle import estimates
from terminal_gym.problems.straddle_dual_cycle import state as deterministic

_OUT_OF_REACH = 2**30


class _Snapshot(NamedTuple):
    """The machines' present state, in the deterministic problem's tables.

    A carrier keeps the container that it has, and must handle that container first.
    """

    cranes: Table
    carriers: Table
    taken: Table  # (slots,)
    machine_of: Table  # (containers,), the carrier that keeps the container, or NONE
    job_of: Table  # (2, carriers), each carrier's container or NONE; row 1 is scratch space for `_cost`


class Replanner:
    """Implements the protocol `replan.Replanner` for straddle carriers."""

    def __init__(self, realisation: StochasticInstance, plan: Result, state: State) -> None:
        instance: Any = realisation.planned
        self._instance = instance
        self._state, self._clock, self._genes = state, problem_of(realisation).clock, search.genes_of(instance, plan)
        self._unit = plan.objective / len(self._genes)

    def run(self) -> int:
        return self._clock.advance(self._state)

    def replan(self, budget: Budget, seed: int) -> None:
        state, trips = self._state, self._state.work[:, VEHICLE]
        to_come = np.where(state.containers["is_export"], trips["end"], trips["start"]) == NONE
        genes = self._genes[to_come[self._genes["container"]]]
        if not len(genes):
            return
        empty, machine_of = deterministic.allocate(deterministic.sizes(self._instance)), np.full(len(trips), NONE)
        job_of = np.full((2, len(empty.carriers)), NONE)
        snapshot = _Snapshot(empty.cranes, empty.carriers, state.slots["taken"].copy(), machine_of, job_of)
        _take_snapshot(state, snapshot)
        landscape = Landscape(
            search.change,
            _cost,
            snapshot,
            search.START_TEMPERATURE * self._unit,
            search.END_TEMPERATURE * self._unit,
            0,
        )
        annealer = Annealer(self._instance, landscape, budget, seed, 0)
        annealer.state.to_slot[:, snapshot.taken] = _OUT_OF_REACH  # so that few moves try the taken slots
        self._genes = genes = annealer.cool([genes], 1.0)[0].genes
        jobs = genes["container"]
        state.containers["slot"][jobs] = genes["slot"]
        for carrier in range(len(empty.carriers)):
            own = (genes["carrier"] == carrier) & (machine_of[jobs] == NONE)
            follow_plan(state, len(empty.cranes) + carrier, jobs[own].tolist())


@kernel
def _take_snapshot(state: State, snapshot: _Snapshot) -> None:
    """Fill `snapshot`, after releasing the jobs that can still be reassigned."""
    cranes = state.vessel.cranes
    for index in range(cranes, state.sim.machines):
        machine, carrier = state.machines[index], snapshot.carriers[index - cranes]
        unbegun = machine.job != NONE and state.work[machine.job, VEHICLE].start == NONE
        if unbegun and (machine.down or machine.action == NONE):
            machines.unassign(state, index)
        job, carrier.holding, carrier.end = machine.job, NONE, machine.last
        carrier.handover = machines.ready_at(state, machine)
        if job != NONE and estimates.is_handed_over(state, job):
            carrier.end = cranes + state.containers[job].slot
        elif job != NONE:
            carrier.end, carrier.handover = NONE, estimates.arrival(state, machine) - state.containers[job].trip
            snapshot.job_of[0, index - cranes], snapshot.machine_of[job] = job, index - cranes
        carrier.free_at = carrier.handover
    estimates.look_ahead(state)
    for index in range(cranes):
        crane, job = snapshot.cranes[index], state.cranes[index].oldest
        while job != NONE and estimates.is_handed_over(state, job):
            job = state.containers[job].follower
        crane.next, crane.free_at = job, state.cranes[index].finish
        if job != NONE:
            container, machine = state.containers[job], state.machines[index]
            crane.opens_at, crane.free_at = container.opens_at, container.needed_at
            if machine.down and not container.is_export:
                crane.opens_at = max(crane.opens_at, machines.ready_at(state, machine))


@inlined
def _cost(state: State, snapshot: _Snapshot, genes: Table, limit: float) -> tuple[float, float]:
    """Schedule the genes from the snapshot, and return the search's cost and the makespan.

    Returns REJECTED if a machine would not do its present container first, or if a slot is already taken.
    """
    vessel, job_of = state.vessel, snapshot.job_of[1]
    vessel.makespan = 0
    for index in range(vessel.cranes):
        state.cranes[index] = snapshot.cranes[index]
        vessel.makespan = max(vessel.makespan, snapshot.cranes[index].free_at)
    for index in range(vessel.carriers):
        state.carriers[index], job_of[index] = snapshot.carriers[index], snapshot.job_of[0, index]
    for gene in genes:
        if snapshot.machine_of[gene.container] != NONE:
            gene.carrier = snapshot.machine_of[gene.container]
        if job_of[gene.carrier] != NONE and job_of[gene.carrier] != gene.container:
            return REJECTED
        if gene.slot != NONE and snapshot.taken[gene.slot]:
            return REJECTED
        job_of[gene.carrier] = NONE
        search.hand_over(state, gene)
    return search.cost_of(state)
