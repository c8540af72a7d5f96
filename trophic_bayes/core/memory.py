"""Give freed memory back to the system between the stages of a long run."""

from __future__ import annotations

import ctypes
import sys


def release_freed() -> None:
    """Return the pages that glibc keeps for threads that have ended. Elsewhere, do nothing.

    Each stage runs on threads of its own, so what one frees is otherwise lost to the next.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
