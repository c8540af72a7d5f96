"""Write files so that an interruption loses nothing and a stranger's file is never replaced."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from trophic_bayes.core.errors import InputError, Problem, TrophicError

MANIFEST = ".trophic-bayes.json"
_LOCK = ".trophic-bayes.lock"
_STAGING = ".trophic-bayes-writing-"


def cache_folder(*parts: str) -> Path:
    """Return a folder of the cache, which `TROPHIC_BAYES_CACHE` can move. It is safe to delete."""
    folder = Path(os.environ.get("TROPHIC_BAYES_CACHE") or user_cache_path("trophic-bayes"), *parts)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def safe_name(text: str) -> str:
    """Turn a user's text into a file name that stays inside its folder.

    Examples
    --------
    >>> safe_name("../Lake $1/north")
    'Lake_1_north'
    """
    name = re.sub(r"[^\w.-]+", "_", text).strip("._-")[:80] or "unnamed"
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.IGNORECASE)
    return f"_{name}" if reserved else name


def sha256(path: Path) -> str:
    """Hash a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` only if the block finishes."""
    temporary = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield temporary
        _flush(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _manifest(folder: Path) -> dict[str, list[str]]:
    try:
        entries = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return {str(name): list(hashes) for name, hashes in entries.items()}
    except (OSError, ValueError, AttributeError, TypeError):
        return {}


def _record(folder: Path, entries: dict[str, list[str]]) -> None:
    with atomic(folder / MANIFEST) as temporary:
        temporary.write_text(json.dumps(entries, indent=1), encoding="utf-8")


def _is_ours(folder: Path, name: str, manifest: dict[str, list[str]]) -> bool:
    path = folder / name
    return path.is_file() and not path.is_symlink() and sha256(path) in manifest.get(name, [])


def are_intact(folder: Path, *names: str) -> bool:
    """Tell whether these files stand in a folder just as they were written."""
    manifest = _manifest(folder)
    return all(_is_ours(folder, name, manifest) for name in names)


def check_writable(folder: Path, *names: str) -> None:
    """Refuse now, before any long work, if writing these files would replace someone else's."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            Problem("This is not a folder that can be written to.", "Choose another.", str(nearest))
        )
    manifest = _manifest(folder)
    problems = [
        Problem(
            "This file was not written by trophic-bayes, or has been edited since.",
            "Move or rename it, or choose another output folder.",
            str(folder / name),
        )
        for name in names
        if os.path.lexists(folder / name) and not _is_ours(folder, name, manifest)
    ]
    if problems:
        raise InputError(*problems)


@contextmanager
def output_folder(folder: Path, *, sweep: str | None = None) -> Iterator[Path]:
    """Yield a staging folder whose files move into `folder` once all are complete.

    Earlier results stay as they are if the block fails. Runs that share a folder take turns.
    Files written earlier that match the pattern `sweep`, and are not written again, are
    removed, so that no figure outlives its results.
    """
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / _LOCK):
            for abandoned in folder.glob(f"{_STAGING}*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as staging:
                yield Path(staging)
                _publish(Path(staging), folder, sweep)
    except OSError as error:
        raise TrophicError(
            f"{folder}: the results could not be written ({error.strerror or error}). "
            "Free some space, close any of its files that are open, or choose another folder."
        ) from error


def _publish(staging: Path, folder: Path, sweep: str | None) -> None:
    files = sorted(path for path in staging.rglob("*") if path.is_file())
    new = {path.relative_to(staging).as_posix(): [sha256(path)] for path in files}
    check_writable(folder, *new)
    for path in files:
        _flush(path)
    # Both versions count as ours while the files move, in case the process is killed midway.
    old = _manifest(folder)
    _record(folder, old | {name: old.get(name, []) + hashes for name, hashes in new.items()})
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(folder / name)
    for path in folder.glob(sweep) if sweep else ():
        name = path.relative_to(folder).as_posix()
        if name not in new and _is_ours(folder, name, old):
            path.unlink()
            del old[name]
    _record(folder, old | new)
