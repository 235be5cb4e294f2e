"""Linking that makes a kernel's digits independent of what else was compiled or loaded.

numba gives each kernel its own, reoptimised copy of the kernels it calls, but as weak symbols,
so calls go to whichever copy the process met first. Copies may round differently, and then the
run that compiles would disagree with the runs that load the cache.

These classes are private to numba. Where they change, its own linking is used instead: results
are then as right, but the first run may differ from later ones by rounding.
"""

from contextlib import suppress
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class SelfContainedCompiler(Compiler):
    """numba's compiler, with each kernel bound to its own copies of its callees."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        with suppress(AttributeError, TypeError):
            library = _SelfContainedLibrary(self.state.targetctx.codegen(), "kernel")
            library.enable_object_caching()
            self.state.library = library


class _SelfContainedLibrary(JITCodeLibrary):
    def _finalize_specific(self, *arguments: Any) -> None:
        copies = []
        with suppress(AttributeError, TypeError):
            copies = [f for f in self.get_defined_functions() if f.linkage.name == "linkonce_odr"]
        for function in copies:
            function.linkage = "internal"
        super()._finalize_specific(*arguments)
        # The machine code is made. A later caller can again merge these with its other copies.
        for function in copies:
            function.linkage = "linkonce_odr"
