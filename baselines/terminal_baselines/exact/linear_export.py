"""Writes a MILP as LP or MPS. OR-Tools' own export rounds to six digits, which would change the model."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

from ortools.linear_solver.linear_solver_pb2 import MPModelProto
from pydantic import AfterValidator

from terminal_gym.base.files import require_writable, write_atomically
from terminal_gym.errors import InputError

Row = tuple[str, list[tuple[int, float]], str, float]


def _checked(path: Path) -> Path:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: name the model's file .lp or .mps")
    require_writable(path)
    return path


ModelFile = Annotated[Path, AfterValidator(_checked)]


def write_model(model: MPModelProto, path: Path) -> None:
    """`model` minimises, and its variables have plain names and finite lower bounds."""
    lines = _lp(model) if path.suffix.lower() == ".lp" else _mps(model)
    write_atomically(path, "\n".join(lines) + "\n")


def _number(value: float) -> str:
    return str(int(value)) if value == int(value) else repr(value)


def _rows(model: MPModelProto) -> Iterator[Row]:
    for index, row in enumerate(model.constraint):
        terms = list(zip(row.var_index, row.coefficient, strict=True)) or [(0, 0.0)]
        if row.lower_bound == row.upper_bound:
            yield f"c{index}", terms, "=", row.lower_bound
            continue
        if row.lower_bound > -math.inf:
            yield f"c{index}_least", terms, ">=", row.lower_bound
        if row.upper_bound < math.inf:
            yield f"c{index}_most", terms, "<=", row.upper_bound


def _lp(model: MPModelProto) -> Iterator[str]:
    variables = model.variable

    def total(terms: Iterable[tuple[int, float]]) -> str:
        words = [
            f"{'-' if factor < 0 else '+'}{_number(abs(factor))} {variables[index].name}" for index, factor in terms
        ]
        # Readers limit a line's length.
        return "\n  ".join(" ".join(words[first : first + 6]) for first in range(0, len(words), 6))

    costs = [(index, one.objective_coefficient) for index, one in enumerate(variables) if one.objective_coefficient]
    offset = f" + {_number(model.objective_offset)}" if model.objective_offset else ""
    yield f"Minimize\n objective: {total(costs)}{offset}\nSubject To"
    for name, terms, relation, limit in _rows(model):
        yield f" {name}: {total(terms)} {relation} {_number(limit)}"
    yield "Bounds"
    for one in variables:
        most = _number(one.upper_bound) if one.upper_bound < math.inf else "inf"
        yield f" {_number(one.lower_bound)} <= {one.name} <= {most}"
    yield "Generals"
    yield from (f" {one.name}" for one in variables if one.is_integer)
    yield "End"


def _mps(model: MPModelProto) -> Iterator[str]:
    rows = list(_rows(model))
    columns = defaultdict(list)
    yield "NAME model\nROWS\n N objective"
    for name, terms, relation, _ in rows:
        yield f" {({'=': 'E', '>=': 'G', '<=': 'L'})[relation]} {name}"
        for index, factor in terms:
            columns[index].append((name, factor))
    yield "COLUMNS"
    for integer in (False, True):
        if integer:
            yield " first 'MARKER' 'INTORG'"
        for index, one in enumerate(model.variable):
            if one.is_integer == integer:
                for name, factor in [("objective", one.objective_coefficient), *columns[index]]:
                    yield f" {one.name} {name} {_number(factor)}"
    yield " last 'MARKER' 'INTEND'\nRHS"
    if model.objective_offset:
        yield f" limit objective {_number(-model.objective_offset)}"
    yield from (f" limit {name} {_number(limit)}" for name, _, _, limit in rows if limit)
    yield "BOUNDS"
    for one in model.variable:
        yield f" LO bound {one.name} {_number(one.lower_bound)}"
        yield (
            f" UP bound {one.name} {_number(one.upper_bound)}"
            if one.upper_bound < math.inf
            else f" PL bound {one.name}"
        )
    yield "ENDATA"
