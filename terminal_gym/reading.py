"""Reads an instance from any known format."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_gym.errors import InputError, located, quote
from terminal_gym.files import PathLike, parse_json, read_text
from terminal_gym.instance import Instance
from terminal_gym.registry import all_problems, find_problem

InstanceLike = Instance | PathLike | Mapping[str, Any]

_INSTANCE_SUFFIXES = {".json", ".dat", ".txt"}


def read(source: InstanceLike) -> Instance:
    """An instance from a file, whose format is told from its content, or from the dict of its JSON."""
    if isinstance(source, Instance):
        return source
    if isinstance(source, Mapping):
        return _from_json(source)
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"an instance is a path, a dict or an Instance, not {quote(source)}")
    with located(source), warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        instance = _from_text(read_text(source), Path(source).stem)
    for doubt in doubts:
        warnings.warn(f"{source}: {doubt.message}", doubt.category, stacklevel=2)
    return instance


def instance_files(paths: Iterable[PathLike]) -> list[Path]:
    """The paths, with each folder replaced by the instance files in it and below it."""
    files = []
    for path in map(Path, paths):
        found = sorted(file for file in path.rglob("*") if _is_instance_file(file)) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: the folder holds no instance (.json, .dat or .txt)")
        files += found
    return files


def _is_instance_file(path: Path) -> bool:
    name = path.name.lower()
    other = name.startswith((".", "readme", "license")) or name.endswith(".result.json")
    return path.suffix.lower() in _INSTANCE_SUFFIXES and path.is_file() and not other


def _from_text(text: str, name: str) -> Instance:
    if text.lstrip().startswith("{"):
        return _from_json(parse_json(text))
    formats = [(problem, known) for problem in all_problems() for known in problem.text_formats]
    for problem, text_format in formats:
        if text_format.matches(text):
            header = {"format": problem.instance_type.newest_format, "problem": problem.name, "name": name}
            return problem.instance_type.from_dict(header | text_format.parse(text))
    names = ", ".join(text_format.name for _, text_format in formats)
    raise InputError(f"line 1: not the start of a known format (a JSON object, {names})")


def _from_json(data: Mapping[str, Any]) -> Instance:
    if "operations" in data and "objective" in data:
        raise InputError("this is a result, not an instance")
    if "problem" not in data:
        Instance.require_known_format(data)
        raise InputError("problem: missing field")
    return find_problem(str(data["problem"])).instance_type.from_dict(data)
