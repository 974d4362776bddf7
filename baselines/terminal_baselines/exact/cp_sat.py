"""Runs CP-SAT so that it is reproducible with a seed, and stops at the time limit or at Ctrl-C."""

import math

from ortools.sat.python import cp_model

from terminal_baselines.exact.common import run_stoppably
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.threads import thread_count
from terminal_gym.errors import InputError

_BYTES_PER_CONSTRAINT = 6000  # summed over all workers' copies of the model


class _Recorder(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self._budget = budget

    def on_solution_callback(self) -> None:
        self._budget.record(self.objective_value)


def require_room(constraints: float) -> None:
    """Raise an InputError if a model with this many constraints would need too much memory."""
    require_memory(f"the CP-SAT model, with {constraints:,.0f} constraints,", constraints * _BYTES_PER_CONSTRAINT)


def search(
    model: cp_model.CpModel, budget: Budget, seed: int, work: float | None = None
) -> tuple[cp_model.CpSolver | None, int | None]:
    """Solve the model, and return the solver and its lower bound on the integer objective.

    Both are None if no solution was found. `work` limits CP-SAT's deterministic time, whose unit is roughly a second.
    Unlike the clock, that measure is the same in every run.
    """
    if error := model.validate():
        raise InputError(f"the times are too large for CP-SAT: {error.splitlines()[0][:80]}")
    solver = cp_model.CpSolver()
    solver.parameters.random_seed = seed % 2**31
    # A fixed number of workers, interleaved in a fixed order, gives the same answer on every machine. At equal time,
    # it matters more that every solver has the same cores.
    workers = thread_count() if budget.use_all_time else 2
    solver.parameters.num_workers = workers
    solver.parameters.interleave_search = True
    solver.parameters.interleave_batch_size = 2 * workers
    solver.parameters.subsolvers.extend(["default_lp", "no_lp"])
    solver.parameters.catch_sigint_signal = False  # after CP-SAT's own handler, Ctrl-C would kill the process
    solver.parameters.max_deterministic_time = math.inf if work is None else work
    recorder = _Recorder(budget) if budget.use_all_time else None
    status = run_stoppably(lambda: solver.solve(model, recorder), solver.stop_search, budget)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, None
    return solver, math.ceil(solver.best_objective_bound)
