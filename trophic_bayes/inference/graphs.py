"""Three things done to PyTensor graphs without compiling: substitute, identify and evaluate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import ancestors, toposort

from trophic_bayes.core.draws import Floats, blocks
from trophic_bayes.core.store import digest

Tensor = Any

_INTERPRETED = Mode(linker="py", optimizer=None)
_DRAWS_AT_ONCE = 1000


@contextmanager
def untraced() -> Iterator[None]:
    """Stop PyTensor noting where each variable was made, which is slow and no help in a copy."""
    with pytensor.config.change_flags(traceback__limit=0):
        yield


def substitute(outputs: Sequence[Tensor], replacements: Mapping[Tensor, Tensor]) -> list[Tensor]:
    """Rebuild expressions with some of their variables replaced."""
    new = {v: replacements[v] for v in ancestors(outputs, replacements) if v in replacements}
    for node in toposort(outputs, blockers=list(new)):
        if any(parent in new for parent in node.inputs):
            parents = [new.get(parent, parent) for parent in node.inputs]
            rebuilt = node.clone_with_new_inputs(parents, strict=False)
            new |= dict(zip(node.outputs, rebuilt.outputs, strict=True))
    return [new.get(output, output) for output in outputs]


def identify(outputs: Sequence[Tensor]) -> tuple[str, list[Tensor]]:
    """Hash the structure of a graph, and list its inputs in an order that the structure fixes.

    Names, the values of inputs and the sizes of arrays do not count.
    """
    number: dict[Tensor, int] = {}
    inputs: list[Tensor] = []
    steps: list[object] = []
    stack = list(reversed(outputs))
    while stack:
        variable = stack[-1]
        node = variable.owner
        if variable in number:
            stack.pop()
        elif node is None:
            if isinstance(variable, Constant):
                steps.append((str(variable.type), _describe(variable.data)))
            else:
                steps.append(str(variable.type))
                inputs.append(variable)
            number[variable] = len(number)
        elif waiting := [parent for parent in node.inputs if parent not in number]:
            stack.extend(reversed(waiting))
        else:
            steps.append((_describe(node.op), [number[parent] for parent in node.inputs]))
            for output in node.outputs:
                number[output] = len(number)
    return digest(steps, [number[output] for output in outputs]), inputs


def _describe(thing: Any) -> object:
    """Reduce an operation or a constant to plain values that print the same in any process."""
    if isinstance(thing, np.ndarray):
        return thing.dtype.str, thing.shape, thing.tobytes()
    if isinstance(thing, tuple | list):
        return [_describe(item) for item in thing]
    kind = type(thing).__qualname__
    if hasattr(thing, "inner_outputs"):
        key, inputs = identify(thing.inner_outputs)
        order = [list(thing.inner_inputs).index(variable) for variable in inputs]
        return kind, key, order, str(getattr(thing, "info", ""))
    return kind, str(thing), [_describe(getattr(thing, p)) for p in getattr(thing, "__props__", ())]


@untraced()
def evaluate(outputs: Sequence[Tensor], given: Mapping[Tensor, Floats], count: int) -> list[Floats]:
    """Compute expressions for `count` draws at once, in NumPy. Draws lie along the first axis."""
    used = [variable for variable in ancestors(outputs, given) if variable in given]
    single = {variable: variable.type() for variable in used}
    batched = {
        plain: pt.tensor(dtype=plain.dtype, shape=(None, *plain.type.shape))
        for plain in single.values()
    }
    results = substitute(outputs, single)
    if batched:
        results = vectorize_graph(results, batched)
    function = pytensor.function(
        list(batched.values()), results, mode=_INTERPRETED, on_unused_input="ignore"
    )
    parts = []
    with np.errstate(all="ignore"):
        for block in blocks(count, _DRAWS_AT_ONCE):
            values = function(*(np.asarray(given[variable][block]) for variable in used))
            parts.append(
                [
                    np.broadcast_to(v, (block.stop - block.start, *v.shape[v.ndim - o.ndim :]))
                    for v, o in zip(map(np.asarray, values), outputs, strict=True)
                ]
            )
    return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
