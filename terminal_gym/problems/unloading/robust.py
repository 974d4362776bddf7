"""The objective of the robust form, and the table of scenarios in its results."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.unloading.bounds import lower_bound
from terminal_gym.problems.unloading.instance import UnloadingInstance

PENALTY = 50  # equation 6.29


def limit(best: int, p: float) -> int:
    """The longest makespan within 1 + p of `best`, with p as written in decimals."""
    return math.floor((1 + Fraction(str(p))) * best)


def objective(instance: UnloadingInstance, makespans: Sequence[int], bests: Sequence[int]) -> int:
    """Both lists are in the order of `instance.cases`. A p-robust plan's objective is its nominal makespan."""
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
    """The result of one plan, given its nominal operations and its makespan in each of `instance.cases`.

    `found_bests` are the solver's own best for each case, and count where the instance gives none.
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
    """Whether the objective would stand even if a scenario's true best were below the one found."""
    if not instance.scenarios or instance.minimax:
        return True
    rows = (result.model_extra or {})["scenarios"]
    return all(
        given is not None or row["proven"] or row["makespan"] <= limit(lower_bound(case), instance.tolerance)
        for row, given, case in zip(rows, instance.given_bests, instance.cases.values(), strict=True)
    )


def on_equal_terms(instance: UnloadingInstance, results: Sequence[Result]) -> list[Result]:
    """Each plan judged against the least best that any of them found, since a poor solver finds easy ones."""
    if not instance.scenarios:
        return list(results)
    tables = [{row["id"]: row for row in (result.model_extra or {})["scenarios"]} for result in results]
    bests = [min(table[name]["best"] for table in tables) for name in instance.cases]
    proven = [any(table[name]["proven"] for table in tables) for name in instance.cases]
    judged = []
    for result, table in zip(results, tables, strict=True):
        solved_for = instance.model_copy(update={name: getattr(result, name) for name in ("criterion", "p")})
        again = report(
            solved_for, result.operations, [table[name]["makespan"] for name in instance.cases], bests, proven
        )
        judged.append(
            result.model_copy(update={"objective": again.objective, "note": again.note, **(again.model_extra or {})})
        )
    return judged
