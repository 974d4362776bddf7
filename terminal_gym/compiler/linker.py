"""Makes Numba optimise a kernel once, where it is called from Python, and not again at every level of its calls.

By default Numba makes machine code for each function together with all that it calls, and again for each constant
argument. That takes minutes for a problem. The linker relies on Numba's internals, so its version is capped.
"""

import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from numba.core import compiler, errors, sigutils, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher

from terminal_gym.errors import InputError

# These say that the kernel itself is wrong, so plain Numba would refuse it too.
_FAULTS_OF_THE_KERNEL = (errors.TypingError, errors.UnsupportedError, errors.UnsupportedBytecodeError)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """From Python, an ordinary compiled function. To other kernels, code to be linked into theirs.

    Once linking has failed, all kernels use their `fallback`, which makes a plain Numba function.
    """

    linking = True

    def __init__(self, function: Any, options: dict[str, Any], fallback: Callable[[], CPUDispatcher]) -> None:
        super().__init__(function, targetoptions=options)
        self._fallback = fallback

    def compile(self, signature: Any) -> Any:
        # Numba would first wait for its one lock, which another thread may hold for seconds.
        if (known := self.overloads.get(_arguments(signature))) is not None:
            return known.entry_point
        if Kernel.linking:
            try:
                return _on_a_roomy_stack(super().compile, signature)
            except _FAULTS_OF_THE_KERNEL as error:
                raise _in_one_line(error) from error
            except Exception:
                Kernel.linking = False
            try:
                return self._compile_plainly(signature)
            except Exception as error:
                Kernel.linking = True  # the fault was the kernel's after all
                raise _in_one_line(error) from error
        return self._compile_plainly(signature)

    def _compile_plainly(self, signature: Any) -> Any:
        arguments = _arguments(signature)
        if arguments not in self.overloads:
            self._plain.compile(signature)
            self.add_overload(self._plain.overloads[arguments])
        return self.overloads[arguments].entry_point

    @cached_property
    def _plain(self) -> CPUDispatcher:
        plain = self._fallback()
        plain._cache = self._cache
        return plain

    @cached_property
    def _callee(self) -> CPUDispatcher:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Callee(self.py_func, targetoptions=options, pipeline_class=_UnfinishedCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee if Kernel.linking else self._plain)


def _arguments(signature: Any) -> tuple[Any, ...]:
    return tuple(sigutils.normalize_signature(signature)[0])


def _on_a_roomy_stack(function: Callable[[Any], Any], argument: Any) -> Any:
    """Call a function that recurses deeply, with room for all its frames in one block of memory.

    CPython maps and unmaps a 16 KB block whenever calls cross the end of one, which costs up to a quarter of the time
    to compile. This frame claims just over 256 KB, so it gets a block of 512 KB whose other half is free.
    """
    return function(argument)


_on_a_roomy_stack.__code__ = _on_a_roomy_stack.__code__.replace(co_stacksize=2**15)


def _in_one_line(error: Exception) -> InputError:
    """Numba names the innermost fault first, and then each call that led to it, over a hundred lines."""
    text = re.sub(r"\x1b\[\d+m|Failed in nopython mode pipeline \(.*?\)", "", str(error))
    cause = next((line for line in map(str.strip, text.splitlines()) if line), "")
    if isinstance(error, KeyError):  # how Numba reports a misspelt field
        cause = f"a record has no field {cause}"
    file, line = next(iter(re.findall(r'File "(.*?)", line (\d+)', text)), (__file__, ""))
    # Some errors name only the engine's call of the kernel, which would mislead.
    place = "" if Path(file).parent.name in ("compiler", "engine") else f" ({Path(file).name}, line {line})"
    return InputError(f"a kernel cannot be compiled: {cause}{place}")


class _Callee(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        template, parameters, arguments, keywords = super().get_call_template(tuple(map(_general, arguments)), keywords)
        # Numba would weigh every compiled signature, and warn where one problem's record extends another's.
        template.cases = [case for case in template.cases if case.args == tuple(arguments)] or template.cases
        return template, parameters, arguments, keywords


def _general(argument: Any) -> Any:
    argument = types.unliteral(argument)
    return types.int64 if argument in types.signed_domain else argument


class _UnfinishedCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _UnfinishedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _UnfinishedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code that is neither optimised nor loaded, since it only ever runs as a part of its caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen
