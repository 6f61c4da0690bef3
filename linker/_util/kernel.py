"""How inner loops are compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from linker._util.kernel_cache import KernelCache, file_digest
from linker._util.runtime import Runtime

Function = TypeVar("Function", bound=Callable[..., object])

#: Kernels widen an integer before passing it on, or the callee is compiled once for each width.
wide = cast(Callable[[object], int], np.int64)
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. A kernel fills arrays that its caller allocates.

    That lets it run without reference counts, which threads would otherwise fight over.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder for the cache is writable
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """For a step of kernels, which Python cannot call. A call would copy each array's header."""
    file_digest(function.__code__.co_filename)
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def _prefetch(_: object, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(array)(context, builder, arguments[0]).data
        item = builder.gep(start, [context.cast(builder, arguments[1], index, numba.intp)])
        address, number = builder.bitcast(item, ir.IntType(8).as_pointer()), ir.IntType(32)
        hint = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        declared = builder.module.declare_intrinsic("llvm.prefetch", [address.type], hint)
        builder.call(declared, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return numba.void(array, index), emit


#: In a kernel, asks the processor for an item of a contiguous array without waiting for it.
#: The index may be out of bounds. It saves 4.7 of 58 s of CPU time on 3 million triples.
prefetch = cast(Callable[[Any, Any], None], intrinsic(_prefetch))


@contextmanager
def explaining_compilation(runtime: Runtime) -> Iterator[None]:
    """Tell the user, once, if they have to wait for the compiler."""

    class Notice(event.Listener):  # type: ignore[misc]
        given = False

        def on_start(self, _: object) -> None:
            if not self.given:
                self.given = True
                runtime.say("compiling the matcher for this machine; later runs skip this wait")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
