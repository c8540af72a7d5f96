"""Keep Numba's machine code in the store, where damage and a full disk cost only time.

Numba's own files have no checksum, so LLVM aborts the process on a damaged one, and a failure to
write one is an error.
"""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import dispatcher
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from trophic_bayes.core import store

_SHELF = "numba"
_MOST_STORED_BYTES = 500_000_000


class CheckedCache(NullCache):
    """The cache of one function, whose `identity` must change whenever its machine code would."""

    def __init__(self, function: Callable[..., Any], *identity: object) -> None:
        self._identity = function.__qualname__, function.__code__.co_code, identity

    def _key(self, signature: Any, codegen: Any) -> str:
        system = codegen.magic_tuple(), sys.version, store.library_versions()
        return store.digest(self._identity, str(signature), system)

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        context.refresh()
        if (stored := store.load(_SHELF, self._key(signature, context.codegen()))) is None:
            return None
        try:
            own, parts = pickle.loads(stored)
        except Exception:  # It names code that has since moved.
            return None
        return CompileResult._rebuild(context, *parts) if own == signature else None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        if not (compiled.library.has_dynamic_globals or compiled.lifted):
            _make_room()
            entry = dumps((signature, compiled._reduce()))
            store.save(_SHELF, self._key(signature, compiled.codegen), entry)


@cache
def _make_room() -> None:
    store.trim(_SHELF, _MOST_STORED_BYTES)


@cache
def serve_pytensor() -> None:
    """Do the same for the operations that PyTensor compiles. Other functions are left alone."""
    from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS as keys

    def choose(function: Callable[..., Any]) -> Any:
        if function in keys:
            return CheckedCache(function, keys[function])
        return FunctionCache(function)

    dispatcher.FunctionCache = choose
