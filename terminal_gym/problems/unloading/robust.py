"""The objective of robust unloading, and the table of scenarios in its results."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.unloading.bounds import lower_bound
from terminal_gym.problems.unloading.instance import UnloadingInstance

PENALTY = 50  # for each unit of time by which a scenario exceeds its limit (the thesis's equation 6.29)


def limit(best: int, p: float) -> int:
    """Return the longest makespan within (1 + p) × `best`. `p` counts as its exact decimal, to avoid rounding."""
    return math.floor((1 + Fraction(str(p))) * best)


def objective(instance: UnloadingInstance, makespans: Sequence[int], bests: Sequence[int]) -> int:
    """Return a plan's objective. Both lists are in the order of `instance.cases`.

    Under minimax, the objective is the greatest makespan. Otherwise it is the nominal makespan, plus a penalty if the
    plan is not p-robust.
    """
    if instance.minimax:
        return max(makespans)
    limits = (limit(best, instance.tolerance) for best in bests)
    return makespans[0] + PENALTY * sum(max(0, span - most) for span, most in zip(makespans, limits, strict=True))


def report(
    instance: UnloadingInstance,
    operations: Iterable[Operation],
    makespans: Sequence[int],
    found_bests: Sequence[int],
    proven: Sequence[bool] | None = None,
) -> Result:
    """Return the result of a plan, given its nominal operations and its makespan in each of `instance.cases`.

    `found_bests` holds the solver's own best makespan for each case, which is used where the instance gives none.
    `proven` says which of them the solver has proved optimal.
    """
    rows = []
    for position, (name, case) in enumerate(instance.cases.items()):
        makespan, found = int(makespans[position]), int(min(found_bests[position], makespans[position]))
        best = instance.given_bests[position] or found
        is_proven = best == found and (bool(proven and proven[position]) or best == lower_bound(case))
        rows.append(
            {"id": name, "makespan": makespan, "best": best, "proven": is_proven, "regret": round(makespan / best, 4)}
        )
    spans, bests = ([int(str(row[field])) for row in rows] for field in ("makespan", "best"))
    least_p = max(0, math.ceil(max(map(Fraction, spans, bests)) * 10**4) - 10**4) / 10**4
    robust = all(span <= limit(best, instance.tolerance) for span, best in zip(spans, bests, strict=True))
    missed = f"no p-robust plan was found for p = {instance.tolerance}; the least p that was reached is {least_p}"
    return Result.of(
        instance,
        operations,
        objective(instance, spans, bests),
        criterion=instance.criterion or "p_robust",
        p=instance.tolerance,
        p_robust=robust,
        least_p=least_p,
        scenarios=rows,
        note=None if robust or instance.minimax else missed,
    )


def settled(instance: UnloadingInstance, result: Result) -> bool:
    """Return whether the objective would stay the same even if a scenario's true best were below the best found."""
    if not instance.scenarios or instance.minimax:
        return True
    rows = (result.model_extra or {})["scenarios"]
    return all(
        given is not None or row["proven"] or row["makespan"] <= limit(lower_bound(case), instance.tolerance)
        for row, given, case in zip(rows, instance.given_bests, instance.cases.values(), strict=True)
    )


def on_equal_terms(instance: UnloadingInstance, results: Sequence[Result]) -> list[Result]:
    """Score each result again, against the lowest best makespan that any of the results found for each scenario.

    Otherwise a poor solver would look robust, because its own bests are easy to come close to.
    """
    if not instance.scenarios:
        return list(results)
    tables = [{row["id"]: row for row in (result.model_extra or {})["scenarios"]} for result in results]
    bests = [min(table[name]["best"] for table in tables) for name in instance.cases]
    proven = [any(table[name]["proven"] for table in tables) for name in instance.cases]
    rescored = []
    for result, table in zip(results, tables, strict=True):
        solved_for = instance.model_copy(update={name: getattr(result, name) for name in ("criterion", "p")})
        rebuilt = report(
            solved_for, result.operations, [table[name]["makespan"] for name in instance.cases], bests, proven
        )
        rescored.append(
            result.model_copy(
                update={"objective": rebuilt.objective, "note": rebuilt.note, **(rebuilt.model_extra or {})}
            )
        )
    return rescored
