"""How kernels are compiled and cached, and how one generic kernel serves every problem."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

from numba import config, njit, typeof
from numba.extending import is_jitted

from terminal_gym.compiler import intrinsics
from terminal_gym.compiler.interpreter import INTRINSICS
from terminal_gym.compiler.notice import announce_compiling

try:
    from terminal_gym.compiler.cache import KernelCache
    from terminal_gym.compiler.linker import Kernel

    _HAS_INTERNALS = True
except (ImportError, AttributeError):  # another version of Numba
    _HAS_INTERNALS = False

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function with Numba on its first call, and cache the machine code on disk.

    The function must keep to what Numba's nopython mode supports. It may call other kernels, and it sees global
    values as they were when it was compiled. Array indices are not checked unless `NUMBA_BOUNDSCHECK=1` is set, and
    division by zero follows NumPy, so it raises nothing.

    Args:
        function: A function of numbers, arrays, records and tuples of them.

    Returns:
        The kernel, which Python and other kernels call as they would call the function.

    Example:
        >>> from terminal_gym.authoring import kernel
        >>> @kernel
        ... def finish(start, duration):
        ...     return start + duration
        >>> finish(30, 90)
        120
    """
    return _compile(function, inline=False)


def inlined(function: Function) -> Function:
    """Compile a kernel for inner loops, which is copied into its callers and counts no references.

    Counting references to a state's arrays can cost more than the work, so this is up to three times as fast as
    `kernel`. In return the function must not create or return an array, or call a kernel that returns one.

    Args:
        function: A function as for `kernel`, which only reads and writes the arrays that it is given.

    Returns:
        The kernel.
    """
    return _compile(function, inline=True)


def specialise(template: Function, label: str, *, lean: bool = False, **kernels: Any) -> Function:
    """Compile a copy of `template` in which the given global names stand for a problem's kernels.

    Numba cannot cache a kernel that takes other kernels as arguments or captures them, but can cache this.
    A `lean` copy is compiled as `inlined` does, and is also quicker to call from Python. If one of the problem's
    functions is plain Python, so is the copy.
    """
    if not all(is_jitted(one) for one in kernels.values() if callable(one)):
        return FunctionType(template.__code__, template.__globals__ | INTRINSICS | kernels)  # type: ignore[return-value]
    copy = FunctionType(template.__code__, template.__globals__ | kernels, template.__name__)
    bound = " ".join(f"{one.__module__}.{one.py_func.__qualname__}" for one in kernels.values() if is_jitted(one))
    copy.__qualname__ = f"{template.__name__}_{label}_{hashlib.sha256(bound.encode()).hexdigest()[:8]}"
    return _compile(copy, inline=lean)


def entry_point(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel's machine code for arguments of exactly these types. Calling it skips Numba's check of each type."""
    return compiled.compile(tuple(map(typeof, arguments))) if is_jitted(compiled) else compiled


def unbound(*arguments: Any) -> Any:
    """Holds a global name in a template until `specialise` binds it."""
    raise TypeError("a template runs only through specialise()")


def _compile(function: Any, *, inline: bool) -> Any:
    _name_after_sources(function)
    announce_compiling(function)
    if _HAS_INTERNALS:
        with suppress(AttributeError, TypeError):  # the internals have changed
            return _linked(function, inline)
    plain = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # there is no source file, or no folder to cache in
        plain.enable_caching()
    return plain


def _linked(function: Any, inline: bool) -> Any:
    """A kernel with our linker and cache. Should the linker fail on it, plain Numba compiles it, only more slowly."""
    options = _OPTIONS | {"nopython": True, "forceinline": inline, "_nrt": not inline}
    linked = Kernel(function, options, fallback=lambda: njit(**_OPTIONS)(function))
    with suppress(RuntimeError):  # there is no source file
        linked._cache = KernelCache(function)
    return linked


def _name_after_sources(function: Any) -> None:
    """Add to the kernel's name, and so to its key in the cache, a digest of all else that its code depends on.

    Numba itself notices only a change to the kernel's own file.
    """
    sources = sorted(_source_files(function.__globals__, set()) - {function.__code__.co_filename})
    checks_bounds = b"bounds" * bool(config.BOUNDSCHECK)
    function.__qualname__ += "_" + hashlib.sha256(b"".join([*map(_digest, sources), checks_bounds])).hexdigest()[:8]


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
