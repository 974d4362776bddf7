"""Makes Numba optimise a kernel once, where it is called from Python, and not again at every level of its calls.

Left alone, Numba makes machine code for each function together with all that it calls, and again for each constant
argument. That takes minutes for a problem. This leans on Numba's internals, hence the cap on its version.
"""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """From Python, an ordinary compiled function. To other kernels, code to be linked into theirs."""

    @cached_property
    def _callee(self) -> CPUDispatcher:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Callee(self.py_func, targetoptions=options, pipeline_class=_UnfinishedCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        return super().get_call_template(tuple(map(_general, arguments)), keywords)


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
