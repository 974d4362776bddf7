"""`tg.sweep`, which makes every run whose figures are not already stored."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from terminal_gym.api.solve import Solver
from terminal_gym.base.files import PathLike
from terminal_gym.base.schema import python_scalar, python_values
from terminal_gym.engine import cluster
from terminal_gym.errors import InputError
from terminal_gym.evaluation.running import run_each
from terminal_gym.evaluation.solvers import parse_solvers
from terminal_gym.evaluation.sweeps.grid import checked_values, grid_of, label_of
from terminal_gym.evaluation.sweeps.report import Sweep
from terminal_gym.evaluation.sweeps.runs import Figures, Run, mark, require_usable_folder
from terminal_gym.evaluation.trials import seed_range
from terminal_gym.formats.read import InstanceLike
from terminal_gym.formats.reading import Reading

_MAX_RUNS = 10**5


def sweep(
    source: InstanceLike,
    vary: Mapping[str, Iterable[Any]],
    solvers: str | Sequence[Solver] = "rule",
    *,
    preset: str | None = None,
    settings: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    seeds: int = 10,
    seed: int = 0,
    time_limit: float | None = None,
    samples: int = 1,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Measure how the objective and the metrics depend on settings, such as the number of vehicles.

    Each solver runs at each combination of the values, with the same seeds. Every schedule is checked, and only its
    figures are kept. A run that fails does not stop the sweep; it is listed in `failures`.

    Args:
        source: An environment id, whose generator samples an instance for each seed. Or one instance, as a file, a dict
            or an `Instance`, whose random outcomes each seed fixes.
        vary: The values to try, by name, in at most 1,000 combinations. The first name is the chart's horizontal axis.
            An environment takes generator settings and modes. An instance takes modes, its plain fields, and its
            problem's `variations`.
        solvers: The solvers, as for `evaluate`.
        preset: For an environment, the preset whose settings are changed. The default is the environment's own.
        settings: Values that are the same in every run, under the same names as in `vary`.
        reading: The keyword arguments of `read` with which the file is read, such as `{"layout": "hub-week"}` or
            `{"problem": "quay_crane", "cranes": 2}`.
        seeds: The number of runs of each solver at each combination. An interval needs at least two.
        seed: The first seed, both for the instances and for the solvers.
        time_limit: The seconds that a solver may spend on each run, or None for no limit.
        samples: For "random" and agents, the number of rollouts, of which the best counts.
        out: A folder for the tables and the chart, which must be new, empty or an earlier sweep's. Each run's figures
            are stored as soon as they are ready, and a later call with the same folder solves only what is missing.
        overwrite: Whether to solve again what `out` already holds, and to accept a folder that holds other files.
        workers: The number of Dask processes to start on this machine. A script that passes it needs the guard `if
            __name__ == "__main__":`.
        scheduler: The address of an existing Dask cluster's scheduler, instead of `workers`.
        progress: Whether to show a progress bar, if standard error is a terminal.

    Returns:
        The means with their 95% intervals. After Ctrl-C, they cover only the seeds whose runs have all finished, and
        `interrupted` is set.

    Raises:
        InputError: An argument, setting, value or solver is invalid, there would be more than 100,000 runs, `out` holds
            other files, or Dask is not installed or not reachable.

    Example:
        >>> import terminal_gym as tg
        >>> sweep = tg.sweep("Port-v0", {"vehicles": [1, 2, 4]}, preset="small", seeds=3)
        >>> [row.values["vehicles"] for row in sweep.rows]
        [1, 2, 4]
        >>> hours = [row.figures["hours_in_port"].mean for row in sweep.rows]
        >>> hours[0] > hours[2]
        True
    """
    seed, workers, lists = python_scalar(seed), python_scalar(workers), checked_values(vary)
    all_seeds = seed_range(seed, seeds)
    cluster.check_cluster_arguments(workers, scheduler)
    folder = None if out is None else Path(out)
    if folder is not None:
        require_usable_folder(folder, overwrite)
    _require_few_runs(math.prod(map(len, lists.values())) * len(all_seeds))
    settings = python_values(settings or {})
    points = grid_of(source, preset, lists, settings, Reading(reading))
    example = points[0].case(seed).instance
    defaults = {"time_limit": python_scalar(time_limit), "samples": python_scalar(samples)}
    configs = parse_solvers(solvers, [example.problem], defaults)
    _require_few_runs(len(points) * len(configs) * len(all_seeds))
    for config in configs:
        for name in config.arguments.keys() & lists.keys():
            raise InputError(f"{config.label}: sets {name}, which the sweep varies")
        config.require_fit(example)

    # Seed by seed, so that an interrupted sweep still compares all the values.
    runs = [Run(point, config, one) for one, point, config in product(all_seeds, points, configs)]
    stored = ((run, run.load(folder)) for run in runs if folder is not None and not overwrite)
    done: dict[Run, Figures | str] = {run: figures for run, figures in stored if figures is not None}
    if folder is not None:
        mark(folder)

    def keep(run: Run, outcome: Figures | str) -> None:
        if isinstance(outcome, Figures) and folder is not None:
            outcome.write(folder / run.file)
        done[run] = outcome

    interrupted = run_each(Run.run, [run for run in runs if run not in done], keep, workers, scheduler, progress)
    unfinished = {run.seed for run in runs if run not in done}
    title = ", ".join(filter(None, (points[0].source.title, label_of(settings))))
    outcome = Sweep(title, lists, {run: done[run] for run in runs if run.seed not in unfinished}, interrupted)
    if folder is not None and outcome.rows:
        outcome.write(folder)
    return outcome


def _require_few_runs(count: int) -> None:
    if count > _MAX_RUNS:
        raise InputError(f"{count:,} runs pass the limit of {_MAX_RUNS:,}; use fewer values, solvers or seeds")
