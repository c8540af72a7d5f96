"""Machine code for the terms of a log density, compiled once and kept on disk.

A kernel adds one term and its gradient to running totals. It finds its arrays through a table
of integers, so it serves any data of any size, in any model that has that term: a method's
likelihood is the same kernel alone, jointly with others, and for each group of a pooled fit.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor
from llvmlite import ir
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from pytensor.compile.mode import get_mode
from pytensor.graph.rewriting.utils import rewrite_graph

from trophic_bayes.core import store
from trophic_bayes.inference.backends import special
from trophic_bayes.inference.graphs import Tensor, substitute

_DOUBLES = numba.types.CPointer(numba.float64)
_TERM = numba.float64(numba.int64, numba.int64, numba.int64)
_LOGP = numba.int64(numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES, numba.types.voidptr)
_COPY = numba.int64(numba.uint64, numba.uint64, _DOUBLES, _DOUBLES, numba.types.voidptr)

# What nutpie takes for a divergence, from which it recovers.
_BAD_GRADIENT, _BAD_DENSITY = 3, 4

_MOST_STORED_BYTES = 500_000_000

# Each library is held for as long as its address may be called.
_loaded: dict[str, tuple[int, Any]] = {}


@intrinsic
def _pointer(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(numba.int64), generate


@intrinsic
def _call(context: Any, function: Any, point: Any, gradient: Any, table: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)] * 3)
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return numba.float64(*[numba.int64] * 4), generate


def _sum_terms(size: int, point: Any, gradient: Any, logp: Any, directory: Any) -> int:
    """Add up kernels. The directory holds their count, then each one's address and table."""
    x, slope = numba.carray(point, size), numba.carray(gradient, size)
    entries = numba.carray(directory, 1 + 2 * numba.carray(directory, 1, np.int64)[0], np.int64)
    for i in range(size):
        slope[i] = 0.0
    total = 0.0
    for i in range(1, entries.size, 2):
        total += _call(entries[i], x.ctypes.data, slope.ctypes.data, entries[i + 1])
    logp[0] = total
    for i in range(size):
        if not np.isfinite(slope[i]):
            return _BAD_GRADIENT
    return 0 if np.isfinite(total) else _BAD_DENSITY


def _copy_point(size: int, _: int, point: Any, stored: Any, directory: Any) -> int:
    for i in range(size):
        stored[i] = point[i]
    return 0


def driver() -> tuple[int, int]:
    """Return the addresses of the two functions that nutpie calls: the density and the store."""
    return (
        _address("sum", lambda: _compile(_sum_terms, _LOGP)),
        _address("copy", lambda: _compile(_copy_point, _COPY)),
    )


def kernel(key: str, term: Tensor, inputs: Sequence[Tensor], free: Sequence[bool]) -> int:
    """Return the address of a term's kernel, compiling it only if no process has before.

    The kernel's table gives, for each input in turn, its place and then its shape. The place
    of a `free` input is its offset in bytes within the point; that of data is its address.
    """

    # With a C compiler, PyTensor builds code merely to fold constants. With fast math, a kernel
    # rounds one way when new and another when loaded, so a seed would not give the same draws.
    @pytensor.config.change_flags(cxx="", numba__fastmath=False)
    def build() -> CompileResult:
        try:
            return _compile(_write_kernel(term, inputs, free), _TERM)
        except Exception:
            # PyTensor keeps single operations on disk too, and does not survive damage to them.
            with pytensor.config.change_flags(numba__cache=False):
                return _compile(_write_kernel(term, inputs, free), _TERM)

    return _address(store.digest(key, free), build)


def _write_kernel(term: Tensor, inputs: Sequence[Tensor], free: Sequence[bool]) -> Callable:
    plain = [variable.type() for variable in inputs]
    (term,) = substitute([term], dict(zip(inputs, plain, strict=True)))
    term = rewrite_graph(
        term, include=["canonicalize", "stabilize", "local_remove_check_parameter"]
    )
    unknowns = [variable for variable, is_free in zip(plain, free, strict=True) if is_free]
    slopes = pytensor.grad(term, unknowns, disconnected_inputs="ignore")
    outputs = [term, *(slope.ravel() if slope.ndim > 1 else slope for slope in slopes)]
    graph = _optimised(plain, outputs)

    arrays: list[str] = []
    additions: list[str] = []
    cell = 0
    for i, (variable, is_free) in enumerate(zip(plain, free, strict=True)):
        shape = "".join(f"t[{cell + 1 + axis}], " for axis in range(variable.ndim))
        place = f"point + t[{cell}]" if is_free else f"t[{cell}]"
        arrays.append(f"a{i} = carray(pointer({place}), ({shape}), np.{variable.dtype})")
        if is_free:
            add = "add" if variable.ndim else "add_one"
            additions.append(f"{add}(gradient + t[{cell}], out[{len(additions) + 1}])")
        cell += 1 + variable.ndim
    lines = [
        "def term(point, gradient, table):",
        f"t = carray(pointer(table), {cell}, np.int64)",
        *arrays,
        # Numba cannot compile a call that names over 30 arguments inside a `try`.
        f"inputs = ({''.join(f'a{i}, ' for i in range(len(plain)))})",
        "try:",
        "    out = graph(*inputs)",
        "except Exception:",
        "    return np.nan",
        *additions,
        "return out[0].item()",
    ]
    names = {"np": np, "carray": numba.carray, "pointer": _pointer, "graph": graph}
    names |= {"add": _add, "add_one": _add_one, "__name__": __name__}
    exec("\n    ".join(lines), names)
    return names["term"]


def _optimised(inputs: list[Tensor], outputs: list[Tensor]) -> Any:
    """Rewrite a graph as PyTensor does for Numba, and return it as a Numba function.

    The function is taken from beneath PyTensor's wrapper for Python callers, which would have
    LLVM optimise the whole of it once more.
    """
    from pytensor.link.numba.dispatch import numba_funcify

    special.supply_to_pytensor()
    borrowed = [pytensor.Out(output, borrow=True) for output in outputs]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")
        # Such a step would need Python's lock in every thread, and take a hundred times as long.
        warnings.filterwarnings("error", "Numba will use object mode")
        function = pytensor.function(inputs, borrowed, get_mode("NUMBA"), on_unused_input="ignore")
        return numba_funcify(function.maker.fgraph)


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _add(address: int, slope: Any) -> None:
    total = numba.carray(_pointer(address), slope.size, np.float64)
    for i in range(slope.size):
        total[i] += slope[i]


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _add_one(address: int, slope: Any) -> None:
    numba.carray(_pointer(address), 1, np.float64)[0] += slope.item()


def _compile(function: Callable, signature: Any) -> CompileResult:
    from numba.core.ccallback import CFunc

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        options = {"error_model": "numpy"}
        compiler = CFunc(function, (signature.args, signature.return_type), {}, options)
        return compiler._compile_uncached()


@global_compiler_lock
def _address(name: str, build: Callable[[], CompileResult]) -> int:
    """Load machine code from this process, from the disk or from the compiler, in that order."""
    if name not in _loaded:
        # Importing this gives compiled functions names that are unique across processes.
        import pytensor.link.numba.cache  # noqa: F401

        context = cpu_target.target_context
        key = store.digest(
            name,
            context.codegen().magic_tuple(),
            sys.version,
            store.library_versions(),
            store.source_digest(Path(__file__), Path(special.__file__)),
        )
        if (stored := store.load("kernels", key)) is not None:
            numba.core.runtime.rtsys.initialize(context)
            compiled = CompileResult._rebuild(context, *stored)
        else:
            compiled = build()
            if not (compiled.library.has_dynamic_globals or compiled.lifted):
                store.save("kernels", key, compiled._reduce())
                store.trim("kernels", _MOST_STORED_BYTES)
        symbol = compiled.fndesc.llvm_cfunc_wrapper_name
        _loaded[name] = compiled.library.get_pointer_to_function(symbol), compiled
    return _loaded[name][0]
