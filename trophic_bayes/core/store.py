"""Keep costly things between runs. An entry that is missing or damaged is simply made again."""

from __future__ import annotations

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from trophic_bayes.core.files import atomic, cache_folder

_DIGEST_BYTES = 32
_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "llvmlite", "numpy", "scipy", "xarray")


def digest(*parts: object) -> str:
    """Hash the printed form of some values."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def library_versions() -> tuple[str, ...]:
    """List the versions on which compiled code and draws depend."""
    return tuple(map(_version, _LIBRARIES))


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:  # PyMC's own sampler does without nutpie.
        return "not installed"


@cache
def source_digest(*paths: Path) -> str:
    """Hash source files, so that changed code never meets stale results."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def load(shelf: str, key: str) -> Any | None:
    """Return a stored value, or None if there is none that is whole."""
    try:
        content = (cache_folder(shelf) / key).read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    if hashlib.sha256(payload).digest() != checksum:
        return None
    try:
        return pickle.loads(payload)
    except Exception:  # It was written beside other versions of the libraries.
        return None


def save(shelf: str, key: str, value: Any) -> None:
    """Store a value atomically. A full or read-only disk costs time later, not results now."""
    payload = pickle.dumps(value, protocol=5)
    with suppress(OSError), atomic(cache_folder(shelf) / key) as temporary:
        temporary.write_bytes(hashlib.sha256(payload).digest() + payload)


def trim(shelf: str, most_bytes: int) -> None:
    """Delete the oldest entries of a shelf until the rest fit in the space given."""
    with suppress(OSError):
        entries = [(path.stat(), path) for path in cache_folder(shelf).glob("[0-9a-f]" * 64)]
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            most_bytes -= status.st_size
            if most_bytes < 0:
                path.unlink(missing_ok=True)
