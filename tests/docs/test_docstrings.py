"""Every public function and class explains itself, and the examples in docstrings run."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

from releases.surface import MODULES, RETURNED_CLASSES
from support import PACKAGES

WITH_EXAMPLES = [
    ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    for package, root in PACKAGES.items()
    for file in sorted((root / package).rglob("*.py"))
    if ">>> " in file.read_text()
]


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("terminal_")


def public_callables():
    """Each public function and class, and each public method that one of our classes defines."""
    for module, names in ({name: import_module(name).__all__ for name in MODULES} | RETURNED_CLASSES).items():
        for name in names:
            value = getattr(import_module(module), name)
            value = getattr(value, "py_func", value)
            if is_ours(value) and callable(value):
                yield name, value
            fields = getattr(value, "__dataclass_fields__", ())
            for method, function in inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else ():
                if is_ours(function) and not method.startswith(("_", "model_")) and method not in fields:
                    yield f"{name}.{method}", function


def faults(value):
    text = inspect.getdoc(value) or ""
    if not text:
        return ["no docstring"]
    if inspect.isclass(value):
        own_init = inspect.isfunction(vars(value).get("__init__")) and not hasattr(value, "__dataclass_fields__")
        if not own_init or value.__name__ == "Evaluation":  # users never construct that one
            return []
        text, value = f"{text}\n{inspect.getdoc(value.__init__)}", value.__init__
    signature = inspect.signature(value)
    names = [name for name in signature.parameters if name not in ("self", "cls")]
    missing = [name for name in names if not re.search(rf"^ +\**{name}: \S|`{name}`", text, re.MULTILINE)]
    returns = signature.return_annotation not in (None, "None", signature.empty)
    # As in Google's style, a summary that names the arguments and begins with "Return" needs no sections.
    return missing + ["Returns"] * (returns and "Returns:" not in text and not text.startswith("Return"))


def test_public_names_describe_each_argument_and_what_they_return():
    found = {name: faults(value) for name, value in public_callables()}
    assert len(found) > 80
    assert not {name: missing for name, missing in found.items() if missing}


@pytest.mark.xdist_group("torch")
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_in_docstrings_run(module, own_folder):
    failed, attempted = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS)
    assert attempted
    assert not failed
