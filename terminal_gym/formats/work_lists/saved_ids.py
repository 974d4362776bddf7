"""Gives ids their spelling back after a spreadsheet has changed it, as from 007 to 7."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any

from terminal_gym.model.instance import Instance

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)


def as_saved(text: str) -> str:
    """Return a form of an id that stays the same when a spreadsheet opens and saves it."""
    text = " ".join(text.lstrip("'").split())
    if not _NUMBER.fullmatch(text) or len(text) > 100:
        return text.upper() if text.lower() in ("true", "false") else text
    return str(Decimal(text.replace(",", ".")).as_integer_ratio())


class Ids:
    """The texts of one field of an instance, such as all its tasks' ids."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.texts = dict.fromkeys(texts)

    @cached_property
    def _by_form(self) -> dict[str, list[str]]:
        forms = defaultdict(list)
        for text in self.texts:
            forms[as_saved(text)].append(text)
        return forms

    def alike(self, text: str) -> list[str]:
        """Return the ids that a spreadsheet may have saved as `text`."""
        return self._by_form.get(as_saved(text), [])

    def meant_by(self, text: str) -> list[str]:
        return [text] if text in self.texts else self.alike(text)


def ids_in(instance: Instance) -> list[Ids]:
    """Return the ids that an instance has in each of its fields, or generates in a property such as `truck_ids`."""
    fields = defaultdict(list)
    generated = {name: getattr(instance, name) for name in dir(type(instance)) if name.endswith("_ids")}
    for path, text in _texts(instance.to_dict() | generated, ()):
        fields[path].append(text)
    return [Ids(texts) for texts in fields.values()]


def _texts(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield from _texts(item, (*path, name))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item, path)


def source_of(column: Iterable[str], candidates: Iterable[Ids]) -> Ids | None:
    """Return the ids that explain the most of a column's texts, or None if none explain half of them.

    A problem does not say where its jobs and machines are named. They must still be kept apart, because the task 01
    and the crane 1 may both have been saved as 1.
    """
    texts, candidates = set(column), list(candidates)
    # Prefer ids that the column uses in full, as it does its jobs', to a longer list that happens to hold the texts.
    exact = (ids for ids in candidates if ids.texts.keys() == texts)
    if (found := next(exact, None)) is not None:
        return found

    def fit(ids: Ids) -> tuple[int, int]:
        return sum(bool(ids.meant_by(text)) for text in texts), len(texts & ids.texts.keys())

    best = max((ids for ids in candidates if 2 * len(ids.texts) >= len(texts)), key=fit, default=None)
    return best if best is not None and 2 * fit(best)[0] >= len(texts) else None
