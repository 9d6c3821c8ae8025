"""Link-time optimisation: a kernel and all that it calls are optimised and turned into machine code once.

Numba does both for every function, each time with a copy of everything below it. A routine six calls deep
would be compiled seven times, and only the last copy would ever run.
"""

from functools import cache
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from edmodel.compiled.references import Reference, passed_as

# A Numba that lacks one of these raises `AttributeError` now, and kernels.py then does without this module.
attrgetter("_optimize_final_module", "_finalize_final_module")(JITCodeLibrary)


class LinkingCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state, context = self.state, self.state.targetctx
        passed = zip(state.func_id.arg_names, map(passed_as, state.args), strict=True)
        references = {name: kind for name, kind in passed if isinstance(kind, Reference)}
        if state.flags.no_cpython_wrapper:
            state.library = _Callee(context.codegen(), state.func_id.func_qualname)
            state.library.constants = {
                f"arg.{name}": _bytes_of(context.get_value_type(kind.target), context.target_data)
                for name, kind in references.items()
            }
        else:
            state.library = _Program(context.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            state.locals = references  # Python passes the tuples themselves. Each is copied once, on entry.
        return super().define_pipelines()


@cache
def _bytes_of(struct: Any, target_data: Any) -> int:
    return int(struct.get_abi_size(target_data))


class _Callee(JITCodeLibrary):  # type: ignore[misc]
    """LLVM's intermediate code for a function that only compiled code calls. It gets no machine code."""

    constants: dict[str, int]
    """The arguments that are references, with the bytes that each points to."""

    # Without machine code, there is no address at which Numba could note the function's Python globals.
    codegen = SimpleNamespace(set_env=lambda *_: None)

    def add_ir_module(self, module: Any) -> None:
        """Nothing writes to a tuple. Told so, LLVM can read its fields once, ahead of a loop."""
        for function in module.functions:
            for argument in () if function.is_declaration else function.args:
                if argument.name in self.constants:
                    argument.add_attribute("noalias")
                    argument.attributes.dereferenceable = self.constants[argument.name]
                    argument.attributes.align = 8
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Program(JITCodeLibrary):  # type: ignore[misc]
    """A function that Python calls. Its callees are private, so LLVM may change or drop them."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()
