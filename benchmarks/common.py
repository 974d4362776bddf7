"""What the benchmark scripts share: statistics over results, and running the parts that the command line names."""

import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np

import terminal_gym as tg
from terminal_gym.evaluation.statistics import bootstrap, gap
from terminal_gym.formats.text_tables import as_markdown
from terminal_gym.registry import find_environment

Rows = list[list[str]]
Runs = Sequence[tg.Result]
_TIMES = ("duration", "quay_time", "truck_time", "yard_time")


def generated(env_id: str, preset: str, count: int, **settings: Any) -> list[tg.Instance]:
    """Generate `count` instances, with seeds from 0 up."""
    return [tg.generate(env_id, preset, seed, **settings) for seed in range(count)]


def with_other_times(env_id: str, kind: str, seed: int) -> tg.Instance:
    """Generate an instance and resample its handling times, keeping the mean of each kind of time.

    "log-normal" gives the times a long tail. "two kinds" makes each time a half of the mean or three times the mean.
    """
    fields, rng = tg.generate(env_id, "medium", seed).to_dict(), np.random.default_rng(seed)
    jobs = fields.get("containers") or fields["tasks"]
    for name in (name for name in _TIMES if name in jobs[0]):
        mean = fmean(job[name] for job in jobs)
        for job in jobs:
            factor = rng.lognormal(-0.18, 0.6) if kind == "log-normal" else rng.choice((0.5, 3), p=(0.8, 0.2))
            job[name] = max(1, round(mean * factor))
    return tg.read(fields)


def solved(instances: Iterable[tg.Instance], solver: str, runs: int = 1, **options: Any) -> list[tg.Result]:
    """Solve each instance `runs` times, with seeds from 0 up."""
    return [tg.solve(instance, solver, seed=seed, **options) for instance in instances for seed in range(runs)]


def objective(results: Iterable[tg.Result]) -> float:
    """Return the mean objective."""
    return fmean(result.objective for result in results)


def bound(results: Iterable[tg.Result]) -> float:
    """Return the mean lower bound. A missing bound counts as 0."""
    return fmean(result.bound or 0 for result in results)


def above(results: Iterable[tg.Result], reference: float) -> str:
    """Format the gap of the mean objective to `reference`, in per cent."""
    return f"{objective(results) / reference - 1:.1%}"


def gaps(runs: Runs, reference: Runs) -> list[float]:
    """Return the per cent by which each objective lies above that of the reference on the same instance."""
    return [gap(one.objective, other.objective) for one, other in zip(runs, reference, strict=True)]


def with_interval(values: Sequence[float]) -> str:
    """Format a mean with its 95% bootstrap interval."""
    low, high = bootstrap(values)
    return f"{fmean(values):+.1f} ({low:+.1f} to {high:+.1f})"


def seconds(results: Iterable[tg.Result]) -> str:
    """Format the mean solving time."""
    return f"{fmean(result.seconds or 0 for result in results):.2f}"


def proven(results: Sequence[tg.Result]) -> str:
    """Format how many of the results are proven optimal, as in "7/10"."""
    return f"{sum(result.status == 'optimal' for result in results)}/{len(results)}"


def one_more(env_ids: Sequence[str], *fleets: str) -> Rows:
    """Tabulate how `rule`'s objective on `medium` and `large` changes when each fleet gets one more machine."""
    rows = [["preset", "objective", *fleets]]
    for env_id, preset in product(env_ids, ("medium", "large")):
        base = objective(solved(generated(env_id, preset, 20), "rule"))
        counts = find_environment(env_id)[1].settings(preset, {})[0].to_dict()
        more = (solved(generated(env_id, preset, 20, **{name: counts[name] + 1}), "rule") for name in fleets)
        changes = [above(results, base) if counts[name] else "-" for name, results in zip(fleets, more, strict=True)]
        rows.append([f"{env_id.partition('/')[2]} {preset}", f"{base:,.0f}", *changes])
    return rows


def run(*parts: Callable[[], Rows]) -> None:
    """Run the parts that the command line names, or all, and print each one's table under its docstring."""
    named = {part.__name__: part for part in parts}
    for name in sys.argv[1:]:
        if name not in named:
            sys.exit(f"unknown part {name}; choose from {', '.join(named)}")
    for name in sys.argv[1:] or named:
        print(f"{named[name].__doc__}\n\n{as_markdown(named[name](), text_columns=1)}", flush=True)
