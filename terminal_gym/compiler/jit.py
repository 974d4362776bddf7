"""How kernels are compiled and cached, and how one generic kernel serves every problem."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

from numba import typeof
from numba.extending import is_jitted

from terminal_gym.compiler import intrinsics
from terminal_gym.compiler.interpreter import INTRINSICS
from terminal_gym.compiler.linker import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk."""
    return _compile(function, inline=False)


def inlined(function: Function) -> Function:
    """A kernel for inner loops, where counting references to a state's tables would cost more than the work.

    It counts none, so it must not make, return or be returned an array.
    """
    return _compile(function, inline=True)


def specialise(template: Function, label: str, *, lean: bool = False, **kernels: Any) -> Function:
    """Compile a copy of `template` in which the given global names stand for a problem's kernels.

    Numba cannot cache a kernel that takes other kernels as arguments or captures them, but can cache this.
    A `lean` copy is as `inlined`, and is also quicker to call from Python. Where one of the problem's functions is
    plain Python, so is the copy.
    """
    if not all(is_jitted(one) for one in kernels.values() if callable(one)):
        return FunctionType(template.__code__, template.__globals__ | INTRINSICS | kernels)  # type: ignore[return-value]
    copy = FunctionType(template.__code__, template.__globals__ | kernels, template.__name__)
    copy.__qualname__ = f"{template.__name__}_{label}"
    return _compile(copy, inline=lean)


def entry_point(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel's machine code for arguments of just these types. Calling it skips Numba's look at each of them."""
    return compiled.compile(tuple(map(typeof, arguments))) if is_jitted(compiled) else compiled


def unbound(*arguments: Any) -> Any:
    """Holds a global name in a template until `specialise` binds it."""
    raise TypeError("a template runs only through specialise()")


def _compile(function: Any, *, inline: bool) -> Any:
    # Numba renews its cache only when a kernel's own file changes. Its name is part of the cache's
    # key, so a digest of the files that it draws on makes a change to any of them count too.
    sources = sorted(_source_files(function.__globals__, set()) - {function.__code__.co_filename})
    function.__qualname__ += "_" + hashlib.sha256(b"".join(map(_digest, sources))).hexdigest()[:8]
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = Kernel(function, targetoptions=options | {"forceinline": inline, "_nrt": not inline})
    with suppress(RuntimeError):  # no folder to cache in
        compiled.enable_caching()
    return compiled


def _source_files(namespace: Mapping[str, Any], found: set[str]) -> set[str]:
    """The files of all kernels that `namespace` can reach."""
    found |= {__file__, intrinsics.__file__}
    for value in list(namespace.values()):
        if isinstance(value, ModuleType) and value.__name__.startswith("terminal_"):
            home = vars(value)
        elif is_jitted(value):
            home = value.py_func.__globals__
        else:
            continue
        if (file := home.get("__file__")) and file not in found:
            found.add(file)
            _source_files(home, found)
    return found


@cache
def _digest(file: str) -> bytes:
    return hashlib.sha256(Path(file).read_bytes()).digest() if Path(file).is_file() else b""
