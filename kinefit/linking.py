"""Linking that compiles each kernel once, to digits that do not depend on what else was loaded.

numba optimises a function and makes its machine code together with all that it calls, so a callee
is compiled again at every level above it. Here an inner kernel stays intermediate code, and only
the kernel that Python calls is compiled, with private copies of its callees. numba's own copies are
weak symbols: calls go to whichever the process met first, and copies may round differently.

These classes are private to numba. Where they change, its own linking is used instead: results
are then as right, but compiling is slower, and the first run may differ from others by rounding.
"""

import functools
from contextlib import suppress
from typing import Any

from llvmlite.binding import parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_STEPS = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")


class SelfContainedCompiler(Compiler):
    """numba's compiler, with each kernel bound to its own copies of its callees."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        with suppress(AttributeError, TypeError, ValueError):
            codegen = self.state.targetctx.codegen()
            _passes, _builder = codegen._function_pass_manager(opt=1)  # fails if it has changed
            if all(hasattr(JITCodeLibrary, step) for step in _STEPS):
                kind = _InnerLibrary if self.state.flags.no_cpython_wrapper else _OuterLibrary
                library = kind(codegen, "kernel")
                library.enable_object_caching()
                self.state.library = library


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Simplify the functions that have a body; numba sets up passes for the others too."""
        module.data_layout = self._codegen._data_layout
        for function in (own for own in module.functions if not own.is_declaration):
            if "cpython" in function.name and _can_mark_functions():
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
                continue
            passes, builder = self._codegen._function_pass_manager(opt=1)
            passes.run(function, builder)


class _OuterLibrary(_Library):
    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        # Without the extra pass in which numba prunes reference counts: kernels have none.
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _InnerLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Left to the outer kernel."""

    def _finalize_final_module(self) -> None:
        """Load only the variables in which numba notes each function's environment."""
        code = self._final_module
        noted = [str(own) for own in code.global_variables if "NumbaEnv" in own.name]
        self._final_module = parse_assembly("\n".join(noted))
        super()._finalize_final_module()
        self._loaded, self._final_module = self._final_module, code


@functools.cache
def _can_mark_functions() -> bool:
    """The llvmlite of numba 0.62 to 0.65 puts a function's attribute on its result instead."""
    module = parse_assembly("define i32 @probe() { ret i32 0 }")
    module.get_function("probe").add_function_attribute("noinline")
    try:
        module.verify()
    except RuntimeError:
        return False
    return True
