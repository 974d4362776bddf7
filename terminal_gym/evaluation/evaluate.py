"""`evaluate`: runs the trials that its folder does not hold yet."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from terminal_gym.api.solve import Solver
from terminal_gym.base.files import PathLike
from terminal_gym.base.schema import whole_number
from terminal_gym.engine import cluster
from terminal_gym.engine.streams import checked_seed
from terminal_gym.errors import cause_of, located, unknown
from terminal_gym.evaluation.best_known import read_best_known
from terminal_gym.evaluation.cases import Case, gather
from terminal_gym.evaluation.report import Evaluation, require_own
from terminal_gym.evaluation.solvers import enter
from terminal_gym.evaluation.statistics import HINDSIGHT
from terminal_gym.evaluation.trials import Trial
from terminal_gym.formats.read import InstanceLike
from terminal_gym.model.result import Result

_MOST_INSTANCES, _MOST_SEEDS = 10**6, 10**4


def evaluate(
    sources: InstanceLike | Sequence[InstanceLike],
    solvers: str | Sequence[Solver] = "rule,ga",
    *,
    preset: str | None = None,
    instances: int = 20,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    samples: int = 1,
    seed: int = 0,
    seeds: int = 1,
    reference: str | None = None,
    best_known: PathLike | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Evaluation:
    """Run every solver on the same instances, with each seed from `seed` up.

    `sources` are environment ids, files, folders or instances. With `out`, each result is kept as it comes, and a
    second call runs only what is missing. After Ctrl-C it returns what is done, marked `interrupted`.
    """
    with located("instances"):
        count = whole_number(instances, 1, _MOST_INSTANCES)
    with located("seeds"):
        all_seeds = range(checked_seed(seed), checked_seed(seed + whole_number(seeds, 1, _MOST_SEEDS) - 1) + 1)
    cluster.require_choice(workers, scheduler)
    folder = None if out is None else Path(out)
    if folder is not None:
        require_own(folder, overwrite)
    known = None if best_known is None else read_best_known(best_known)
    presets = [None] if preset is None else [name.strip() for name in preset.split(",")]
    cases = gather(sources, presets, count, seed, settings or {})
    examples = {case.instance.problem: case.instance for case in reversed(cases)}
    configs = enter(solvers, examples, {"time_limit": time_limit, "samples": samples})
    if cases[0].stochastic and all(config.solver != HINDSIGHT for config in configs):
        configs += enter([HINDSIGHT], examples, {"time_limit": time_limit, "samples": samples})
    labels = [config.label for config in configs]
    if reference not in (None, *labels):
        raise unknown("reference", reference, labels)
    for config, instance in product(configs, examples.values()):
        config.require_fit(instance)
    if known is not None:
        _warn_of_unlisted(cases, known, str(best_known))

    trials = [Trial(*parts) for parts in product(cases, configs, all_seeds)]
    kept = ((trial, trial.kept_in(folder)) for trial in trials if folder is not None and not overwrite)
    done: dict[Trial, Result | str] = {trial: result for trial, result in kept if result is not None}
    interrupted = False
    try:
        _run([trial for trial in trials if trial not in done], done, folder, workers, scheduler, progress)
    except KeyboardInterrupt:
        interrupted = True
    # Only instances that every solver has had can be compared.
    unfinished = {trial.case for trial in trials if trial not in done}
    evaluation = Evaluation(
        {trial: done[trial] for trial in trials if trial.case not in unfinished},
        reference or ("ga" if "ga" in labels else labels[0]),
        known,
        interrupted,
    )
    if folder is not None and evaluation.rows:
        evaluation.write(folder)
    return evaluation


def _run(
    trials: Sequence[Trial],
    done: dict[Trial, Result | str],
    folder: Path | None,
    workers: int | None,
    scheduler: str | None,
    shown: bool,
) -> None:
    if not trials:
        return
    console = Console(stderr=True)
    with cluster.connect(workers, scheduler) as client:
        outcomes = cluster.run_all(client, Trial.run, trials)
        hidden = not (shown and console.is_terminal)
        for trial, outcome in track(outcomes, "solving", len(trials), console=console, transient=True, disable=hidden):
            if isinstance(outcome, Result) and folder is not None:
                trial.keep(outcome, folder)
            done[trial] = outcome if isinstance(outcome, Result) else cause_of(outcome)


def _warn_of_unlisted(cases: Sequence[Case], known: Mapping[str, float], file: str) -> None:
    if missing := [case.instance.name for case in cases if case.instance.name not in known]:
        warnings.warn(f"{file} has no value for {len(missing)} of the instances, such as {missing[0]}", stacklevel=3)
