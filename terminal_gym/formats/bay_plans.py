"""Builds an instance from a ship's bay plan, for its call at one port."""

import os
from collections.abc import Mapping
from typing import Any

from terminal_gym.base.files import read_bytes
from terminal_gym.base.warned import held_warnings
from terminal_gym.errors import InputError, located, quote
from terminal_gym.formats.baplie import BayPlan, port_code, read_baplie
from terminal_gym.formats.port_calls import port_call, ports_of
from terminal_gym.formats.spreadsheets.field_tables import located_in_sheets
from terminal_gym.formats.spreadsheets.options import Options
from terminal_gym.formats.spreadsheets.units import Units
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.registry import all_problems


def read_bay_plan(
    data: bytes, problem: Problem | None, name: str, units: Units, options: Mapping[str, Any]
) -> Instance:
    """Read the arrival plan in `data`, and return the instance for the option `port`.

    The option `departure` is the path of the departure plan. The problem says which other options there are.
    """
    arrival = read_baplie(data)
    if problem is None or problem.bay_plans is None:
        takers = " or ".join(f"--problem {one.name}" for one in all_problems() if one.bay_plans and not one.planning)
        raise InputError(f"a bay plan needs {takers}" + ("" if problem is None else f", not {problem.name}"))
    use, others = problem.bay_plans, dict(options)
    port, departure = others.pop("port", None), others.pop("departure", None)
    given = Options(problem, use.fills, use.options, others, "port", *["departure"] * use.loads)
    if not isinstance(port, str) or not port.strip():
        raise InputError(f"give --port, the code of the port of call; {ports_of(arrival)}")
    if departure is not None and not use.loads:
        raise InputError(f"departure: {problem.name} has no loads, so it takes only the arrival plan")
    call = port_call(port_code(port), arrival, None if departure is None else _departure_plan(departure))
    units.fix(problem.instance_type, in_seconds=True)
    fields = {"name": name} | given.parsed(units)
    with located_in_sheets({}, given.files):
        defaults = ["times are in seconds, and a bay plan has none", *use.complete(fields, call)]
        return given.instance(fields, name, defaults, "bay plan")


def _departure_plan(path: Any) -> BayPlan:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"departure: must be the path of a bay plan, not {quote(path)}")
    with located(f"departure: {path}"), held_warnings(path):
        return read_baplie(read_bytes(path))
