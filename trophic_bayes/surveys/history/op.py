"""The yearly recursion as one PyTensor operation. This module imports PyTensor, so import it late.

A `scan` would put every step's arithmetic in the graph, and take minutes to compile.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from trophic_bayes.surveys.history import recursion

Tensor = Any

_DIFFERENTIABLE = 9


class _Recursion(Op):
    """Calls a compiled `function`. `like` lists the inputs whose shapes its outputs have."""

    __props__ = ("version",)
    version = recursion.VERSION
    function: Any
    like: Sequence[int]

    def make_node(self, *inputs: Tensor) -> Apply:
        given = [pt.as_tensor(value) for value in inputs]
        outputs = [pt.tensor(dtype="float64", shape=(None,) * given[i].ndim) for i in self.like]
        return Apply(self, given, outputs)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][i] for i in self.like]

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        found = self.function(*(np.array(value, order="C") for value in inputs))
        for output, value in zip(outputs, found, strict=True):
            output[0] = value


class _Backward(_Recursion):
    function, like = staticmethod(recursion.backward), (0, 0, 0, 0, 0, 0, 0, 6, 7)


class Forward(_Recursion):
    """`recursion.forward`, which documents the inputs and the outputs."""

    function, like = staticmethod(recursion.forward), (0, 0, 0, 0)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i < _DIFFERENTIABLE] * 3 + [False] for i in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, slopes: Any) -> list[Tensor]:
        given = [
            pt.zeros_like(inputs[0]) if isinstance(slope.type, DisconnectedType) else slope
            for slope in slopes[:3]
        ]
        found = _Backward()(*inputs[1:], *outputs, *given)
        return [*found, *(DisconnectedType()() for _ in inputs[_DIFFERENTIABLE:])]

    if not hasattr(Op, "pullback"):  # Its name before PyTensor 3.
        L_op = pullback


def _for_numba(op: _Recursion, **_: Any) -> tuple[Any, str]:
    from numba import njit

    forward, backward, whole = recursion.forward, recursion.backward, np.ascontiguousarray

    # One layout of arrays means one compilation, whatever graph calls it.
    def run_forward(*a: Any) -> Any:
        rates = whole(a[0]), whole(a[1]), whole(a[2]), whole(a[3]), whole(a[4]), whole(a[5])
        return forward(*rates, whole(a[6]), whole(a[7]), whole(a[8]), *a[9:])

    def run_backward(*a: Any) -> Any:
        rates = whole(a[0]), whole(a[1]), whole(a[2]), whole(a[3]), whole(a[4]), whole(a[5])
        slopes = whole(a[15]), whole(a[16]), whole(a[17])
        return backward(*rates, whole(a[6]), whole(a[7]), *a[8:15], *slopes)

    run = run_forward if isinstance(op, Forward) else run_backward
    return njit(run, no_cfunc_wrapper=True), f"{type(op).__name__}{op.version}"


with suppress(ImportError):  # Without this, PyTensor calls `perform`, which is slower.
    from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

    register_funcify_and_cache_key(_Recursion)(_for_numba)
