"""Runs any solver on an instance and checks what it returns."""

import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from pydantic import TypeAdapter, ValidationError

from terminal_gym.api.policies import Policy, solver_of
from terminal_gym.base.files import PathLike
from terminal_gym.base.plugins import entries
from terminal_gym.base.schema import describe, python_scalar, whole_number
from terminal_gym.base.user_code import function_named, is_users, user_errors
from terminal_gym.checker import checked_result
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.restarts import progress_to, with_restarts
from terminal_gym.engine.streams import checked_seed
from terminal_gym.engine.threads import thread_count
from terminal_gym.errors import InputError, located, note, quote, unknown
from terminal_gym.formats.read import InstanceLike, read
from terminal_gym.live.solvers import on_realisations, require_result
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.registry import DEFAULT_SOLVER, FOLDER_FILES, FOLDER_SOLVER, find_problem, find_solver, solver_entries

_MAX_SAMPLES = 10**9
# A solver is a function of the instance. It also receives each of these arguments that it names as a parameter.
_SUPPLIED = ("budget", "time_limit", "seed", "samples", "variant", "use_all_time")
# By whether the problem is stochastic: the option that belongs to the other kind of problem, and what to say of it.
_OTHER_KINDS_OPTION = {
    True: ("beam", "beam needs a deterministic problem; in a stochastic one, use lookahead"),
    False: ("lookahead", "lookahead needs a stochastic problem; in a deterministic one, give an agent a beam"),
}
_RUN_FIELDS = {"cores", "progress", "revision"}

# A name, a trained agent's folder, `module:name`, a function of the instance, or a policy.
Solver = PathLike | Callable[..., Result] | Policy


class Call(NamedTuple):
    """A solver's function with its checked arguments, ready to run."""

    function: Callable[..., Result]
    instance: Instance
    arguments: dict[str, Any]
    budget: Budget


def solve(
    instance: InstanceLike,
    solver: Solver = DEFAULT_SOLVER,
    time_limit: float | None = None,
    seed: int = 0,
    samples: int = 1,
    *,
    use_all_time: bool = False,
    **options: Any,
) -> Result:
    """Solve an instance and return a schedule that has passed the checker.

    Args:
        instance: An `Instance`, the path of an instance file, or its JSON as a dict.
        solver: A name such as "search", "rule:s-load", "milp" or "ppo"; a trained agent's folder; a function of
            the instance; a `Policy`; or "module:name" for either of the last two. `terminal-gym list` shows each
            problem's solvers. The whole terminal has no "search", and "ppo" then runs in its place.
        time_limit: Seconds, not counting compilation. A solver always finishes its first schedule.
            With None, "milp" and "cp" run until they prove the optimum.
        seed: The same seed gives the same schedule, unless the time limit stops the solver.
        samples: For "random" and agents, the number of rollouts. The best is returned.
        use_all_time: Whether to go on improving until `time_limit` or a proof of the optimum, by more generations,
            samples or restarts. The result then has the fields `cores` and `progress`. A dispatching rule or a policy
            has nothing to vary, and still runs once.
        **options: The solver's options, such as `population=100`, and the problem's modes, such as `cycle="single"`.

    Returns:
        The schedule, its objective and a lower bound. `status` is "optimal" only if that is proven.
        A search that Ctrl-C stops returns its best schedule so far, with `interrupted` set.

    Raises:
        InputError: The instance, the solver or an option is invalid, or a solver or policy of your own failed.
        NoScheduleError: The instance is valid, but the solver found no schedule.
        InvalidScheduleError: The solver's schedule breaks a rule of the problem.

    Example:
        >>> import terminal_gym as tg
        >>> result = tg.solve(tg.example("quay-10-tasks"), "search")
        >>> result.objective, result.status
        (520, 'optimal')
    """
    instance = read(instance)
    default = find_problem(instance.problem).default_solver
    if solver == DEFAULT_SOLVER and default != DEFAULT_SOLVER:
        note(f"the default solver of {instance.problem} is {default}, in place of {DEFAULT_SOLVER}")
        solver = default
    call = prepare(instance, solver, time_limit, seed, samples, use_all_time=use_all_time, **options)
    budget = call.budget
    blame = user_errors(f"the solver {name_of(solver)}") if is_users(call.function) else nullcontext()
    with budget.running(catch_interrupt="budget" in call.arguments), blame:
        result = call.function(call.instance, **call.arguments)
        require_result(result)
    fields: dict[str, Any] = {"seconds": round(budget.elapsed, 6), "interrupted": budget.interrupted or None}
    if budget.use_all_time:
        fields["cores"] = thread_count()
        # On a realisation, a planner's objectives are those of its plans, and not of what happened.
        if not find_problem(call.instance.problem).stochastic:
            fields["progress"] = progress_to(result.objective, budget)
    return checked_result(call.instance, _as_new(result), solver=name_of(solver), seed=checked_seed(seed), **fields)


def _as_new(result: Result) -> Result:
    """Drop what describes an earlier run, since a solver may return the schedule that it started from."""
    if not _RUN_FIELDS & (result.model_extra or {}).keys():
        return result
    return Result.from_dict({name: value for name, value in result if name not in _RUN_FIELDS})


def prepare(
    instance: InstanceLike,
    solver: Solver,
    time_limit: float | None = None,
    seed: int = 0,
    samples: int = 1,
    *,
    use_all_time: bool = False,
    **options: Any,
) -> Call:
    """Check the arguments of `solve` and find the solver, without running it."""
    instance, time_limit = read(instance), python_scalar(time_limit)
    options = {name: python_scalar(value) for name, value in options.items()}
    problem = find_problem(instance.problem)
    instance = problem.in_mode(instance, options)
    options = {name: value for name, value in options.items() if name not in problem.modes}
    if not isinstance(use_all_time := python_scalar(use_all_time), bool):
        raise InputError(f"use_all_time: must be true or false, not {quote(use_all_time)}")
    budget = Budget(time_limit, use_all_time)
    function, variant = resolve(instance.problem, solver, budget)
    with located("samples"):
        samples = whole_number(samples, 1, _MAX_SAMPLES)
    values = budget, time_limit, checked_seed(seed), samples, variant, use_all_time
    supplied = dict(zip(_SUPPLIED, values, strict=True))
    parameters = inspect.signature(function).parameters
    arguments = {name: value for name, value in supplied.items() if name in parameters}
    with located(name_of(solver)):
        misplaced, advice = _OTHER_KINDS_OPTION[problem.stochastic]
        if misplaced in options.keys() - parameters.keys():
            raise InputError(advice)
        return Call(function, instance, arguments | checked_options(function, options), budget)


def name_of(solver: Solver) -> str:
    """Return the name under which a solver appears in results."""
    return getattr(solver, "__name__", type(solver).__name__) if callable(solver) else str(solver)


def resolve(problem: str, solver: Solver, budget: Budget | None = None) -> tuple[Callable[..., Result], str | None]:
    """Return the function for `NAME`, `NAME:VARIANT`, a folder, `module:name` or a policy, and its `variant` argument.

    The function is wrapped to restart if `budget` is to be used in full, and to run on a stochastic problem's
    realisation.
    """
    (function, variant), stochastic = find(problem, solver), find_problem(problem).stochastic
    plans_ahead = find_problem(problem).has_planners
    if isinstance(function, Policy):
        function = solver_of(function, name_of(solver), stochastic)
    # Only plans are made again: choosing the best of several outcomes of a realisation would be hindsight.
    if budget is not None and budget.use_all_time and plans_ahead and not hasattr(function, "live_role"):
        function = with_restarts(function, budget)
    needs_wrapping = stochastic and (plans_ahead or hasattr(function, "live_role"))
    return on_realisations(function) if needs_wrapping else function, variant


def require_solver(solver: object) -> None:
    """Raise `InputError` unless `solver` has the type of a solver."""
    if hasattr(solver, "predict") and hasattr(solver, "observation_space"):
        raise InputError(f"to use a {type(solver).__name__} model as a solver, wrap it: tg.Policy(model)")
    if not (callable(solver) or isinstance(solver, str | os.PathLike)):
        raise InputError(f"a solver is a name, a folder, a function or a tg.Policy, not {quote(repr(solver))}")


def find(problem: str, solver: Solver) -> tuple[Callable[..., Any], str | None]:
    """Return the function or `Policy` that `solver` names, as it was written, and its `variant` argument."""
    require_solver(solver)
    if callable(solver):
        return solver, None
    name, colon, variant = str(solver).partition(":")
    named = is_listed(problem, solver)
    if named and all(Path(solver, file).exists() for file in FOLDER_FILES):
        warnings.warn(f"{solver} is the solver of that name; for the folder, write ./{solver}", stacklevel=1)
    if not named and str(solver) and Path(solver).is_dir():
        return find_solver(problem, FOLDER_SOLVER), str(solver)
    if colon and not named and variant.isidentifier():
        return function_named(str(solver)), None
    function = find_solver(problem, name if named else str(solver))
    if colon and "variant" not in inspect.signature(function).parameters:
        raise InputError(f"unknown solver {quote(str(solver))}: {name} has no variants")
    return function, variant if colon else None


def is_listed(problem: str, solver: object) -> bool:
    """Return whether `solver` is `NAME` or `NAME:VARIANT` for one of the problem's installed solvers."""
    return isinstance(solver, str) and solver.partition(":")[0] in solver_entries(problem) and solver != FOLDER_SOLVER


def as_solver(folder: PathLike) -> str:
    """Return a trained agent's folder as a solver argument, with `./` in front if a solver has the same name."""
    taken = {entry.rpartition(".")[2] for entry in entries("solvers")}
    return f"./{folder}" if str(folder).partition(":")[0] in taken else str(folder)


def checked_options(function: Callable[..., Result], options: Mapping[str, Any]) -> dict[str, Any]:
    """Validate each option against the type annotation of the solver's parameter."""
    known = [name for name in list(inspect.signature(function).parameters)[1:] if name not in _SUPPLIED]
    checked = {}
    for name, value in options.items():
        if name not in known:
            raise unknown("option", name, known)
        hints = get_type_hints(function, include_extras=True) if inspect.isfunction(function) else {}
        annotation = hints.get(name, Any)
        try:
            checked[name] = TypeAdapter(annotation).validate_python(value)
        except ValidationError as error:
            raise InputError(f"{name}: {describe(error)}") from None
    return checked
