"""Runs CP-SAT so that it repeats under a seed and stops when told."""

import math

from ortools.sat.python import cp_model

from terminal_baselines.exact.common import run_stoppably
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import InputError

_BYTES_A_CONSTRAINT = 6000  # over all workers' copies


def require_room(constraints: float) -> None:
    require_memory(f"the CP-SAT model, with {constraints:,.0f} constraints,", constraints * _BYTES_A_CONSTRAINT)


def search(
    model: cp_model.CpModel, budget: Budget, seed: int, work: float | None = None
) -> tuple[cp_model.CpSolver | None, int | None]:
    """The solver, if it holds a solution, and its bound on the whole-number objective.

    `work` limits its own count of effort, in about seconds, which unlike the clock is the same in every run.
    """
    if fault := model.validate():
        raise InputError(f"the times are too large for CP-SAT: {fault.splitlines()[0][:80]}")
    solver = cp_model.CpSolver()
    solver.parameters.random_seed = seed % 2**31
    # A fixed number of workers that take turns in a fixed order give one answer on every machine.
    solver.parameters.num_workers = 2
    solver.parameters.interleave_search = True
    solver.parameters.interleave_batch_size = 4
    solver.parameters.subsolvers.extend(["default_lp", "no_lp"])
    solver.parameters.catch_sigint_signal = False  # its own handler leaves Ctrl-C fatal afterwards
    solver.parameters.max_deterministic_time = math.inf if work is None else work
    status = run_stoppably(lambda: solver.solve(model), solver.stop_search, budget)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, None
    return solver, math.ceil(solver.best_objective_bound)
