"""Runs a MILP on SCIP, which unlike HiGHS can be stopped in mid-search through OR-Tools."""

import math
from collections.abc import Callable
from pathlib import Path

from ortools.linear_solver import pywraplp
from ortools.linear_solver.python import model_builder

from terminal_baselines.exact.common import run_stoppably
from terminal_baselines.exact.linear_export import write_model
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget

Values = Callable[[model_builder.Variable], float]

_BYTES_PER_CONSTRAINT = 5000
# SCIP's relative tolerance. Its lower bound may be too high by this much.
_TOLERANCE = 1e-6


def require_room(constraints: float) -> None:
    """Raise an InputError if a MILP with this many constraints would need too much memory."""
    require_memory(f"the MILP, with {constraints:,.0f} constraints,", constraints * _BYTES_PER_CONSTRAINT)


def search(
    model: model_builder.Model, budget: Budget, seed: int, export: Path | None = None, nodes: int | None = None
) -> tuple[Values | None, float | None]:
    """Solve the MILP, and return a function that gives each variable's value, and the proven lower bound.

    Without a solution, the function is None, and the bound is infinite if the model is infeasible and otherwise None.
    `export` also writes the model to that file. `nodes` limits the number of branch-and-bound nodes.
    """
    proto = model.export_to_proto()
    if export is not None:
        write_model(proto, export)
    if budget.spent:
        return None, None
    solver = pywraplp.Solver.CreateSolver("SCIP")
    if error := solver.LoadModelFromProto(proto):
        raise RuntimeError(error)
    solver.SetSolverSpecificParametersAsString(
        f"misc/catchctrlc = FALSE\nrandomization/randomseedshift = {seed % 2**31}\nlimits/totalnodes = {nodes or -1}\n"
    )
    if budget.remaining < 1e9:
        solver.SetTimeLimit(max(1, round(1000 * budget.remaining)))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
    status = run_stoppably(lambda: solver.Solve(parameters), solver.InterruptSolve, budget)
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return None, math.inf if status == solver.INFEASIBLE else None
    values = [variable.solution_value() for variable in solver.variables()]
    return lambda variable: values[variable.index], max(0.0, solver.Objective().BestBound())


def integer_bound(bound: float | None) -> int | None:
    """Round up a lower bound on an integer objective, allowing for SCIP's tolerance."""
    return None if bound is None else math.ceil(bound - _TOLERANCE * max(1.0, bound))
