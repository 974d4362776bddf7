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

# A constraint: its name, its (variable index, coefficient) terms, its relation and its right-hand side.
Row = tuple[str, list[tuple[int, float]], str, float]


def _checked(path: Path) -> Path:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: name the model's file .lp or .mps")
    require_writable(path)
    return path


ModelFile = Annotated[Path, AfterValidator(_checked)]


def write_model(model: MPModelProto, path: Path) -> None:
    """Write the model as LP or MPS, by the suffix of `path`.

    The model must minimise, and its variables must have plain names and finite lower bounds.
    """
    lines = _lp(model) if path.suffix.lower() == ".lp" else _mps(model)
    write_atomically(path, "\n".join(lines) + "\n")


def _number(value: float) -> str:
    return str(int(value)) if value == int(value) else repr(value)


def _rows(model: MPModelProto) -> Iterator[Row]:
    """Yield the model's constraints. A range becomes two inequalities."""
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
            f"{'-' if coefficient < 0 else '+'}{_number(abs(coefficient))} {variables[index].name}"
            for index, coefficient in terms
        ]
        # Programs that read LP files limit the length of a line.
        return "\n  ".join(" ".join(words[first : first + 6]) for first in range(0, len(words), 6))

    costs = [
        (index, variable.objective_coefficient)
        for index, variable in enumerate(variables)
        if variable.objective_coefficient
    ]
    offset = f" + {_number(model.objective_offset)}" if model.objective_offset else ""
    yield f"Minimize\n objective: {total(costs)}{offset}\nSubject To"
    for name, terms, relation, limit in _rows(model):
        yield f" {name}: {total(terms)} {relation} {_number(limit)}"
    yield "Bounds"
    for variable in variables:
        upper = _number(variable.upper_bound) if variable.upper_bound < math.inf else "inf"
        yield f" {_number(variable.lower_bound)} <= {variable.name} <= {upper}"
    yield "Generals"
    yield from (f" {variable.name}" for variable in variables if variable.is_integer)
    yield "End"


def _mps(model: MPModelProto) -> Iterator[str]:
    rows = list(_rows(model))
    columns = defaultdict(list)
    yield "NAME model\nROWS\n N objective"
    for name, terms, relation, _ in rows:
        yield f" {({'=': 'E', '>=': 'G', '<=': 'L'})[relation]} {name}"
        for index, coefficient in terms:
            columns[index].append((name, coefficient))
    yield "COLUMNS"
    for integer in (False, True):
        if integer:
            yield " first 'MARKER' 'INTORG'"
        for index, variable in enumerate(model.variable):
            if variable.is_integer == integer:
                for name, coefficient in [("objective", variable.objective_coefficient), *columns[index]]:
                    yield f" {variable.name} {name} {_number(coefficient)}"
    yield " last 'MARKER' 'INTEND'\nRHS"
    if model.objective_offset:
        yield f" limit objective {_number(-model.objective_offset)}"
    yield from (f" limit {name} {_number(limit)}" for name, _, _, limit in rows if limit)
    yield "BOUNDS"
    for variable in model.variable:
        yield f" LO bound {variable.name} {_number(variable.lower_bound)}"
        yield (
            f" UP bound {variable.name} {_number(variable.upper_bound)}"
            if variable.upper_bound < math.inf
            else f" PL bound {variable.name}"
        )
    yield "ENDATA"
