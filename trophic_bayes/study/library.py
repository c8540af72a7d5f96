"""Find a study file, by path or by the name of a bundled study, and copy one to start from."""

from __future__ import annotations

import os
import re
import shutil
import tomllib
from pathlib import Path
from typing import Any

from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.core.files import safe_name

MOST_BYTES = 5_000_000

_PACKAGE = Path(__file__).resolve().parents[1]
_FILE_KEY = re.compile(r"""(\bfile\s*=\s*)(?:"((?:[^"\\\n]|\\.)*)"|'([^'\n]*)')""")


def bundled() -> dict[str, Path]:
    """List the bundled studies by name. In a checkout they stand beside the package."""
    installed = _PACKAGE / "bundled" / "models"
    folder = installed if installed.is_dir() else _PACKAGE.parent / "models"
    return {path.stem.replace("_", "-"): path for path in sorted(folder.glob("*.toml"))}


def locate(study: str | os.PathLike[str]) -> Path:
    """Find a study: a TOML file, a folder that holds one, or a bundled name."""
    path, names = Path(study), bundled()
    if path.is_file():
        return path
    if path.is_dir() and len(inside := list(path.glob("*.toml"))) == 1:
        return inside[0]
    if str(study).replace("_", "-") in names:
        return names[str(study).replace("_", "-")]
    fix = f"Give the path of a .toml file, or a bundled study. {suggest(path.stem, names)}"
    raise InputError(Problem("There is no such study.", fix, str(study)))


def short_name(study: str | os.PathLike[str]) -> str:
    """Name a study by its file, or by its folder if the file is just `study.toml`."""
    path = Path(study).absolute()
    return path.parent.name if path.name == "study.toml" else path.stem


def read_text(path: Path) -> str:
    """Read a study file, also as Windows editors save it."""
    try:
        if path.stat().st_size > MOST_BYTES:
            message = f"A study file holds at most {MOST_BYTES // 10**6} MB."
            raise InputError(Problem(message, "Keep data in tables beside it.", str(path)))
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"It cannot be read ({error.strerror}).", "", str(path))) from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = f"line {raw[: error.start].count(10) + 1}"
        fix = "A study file is TOML text: save it with the encoding UTF-8."
        raise InputError(Problem("This is not UTF-8 text.", fix, str(path), line)) from None
    return re.sub(r"\r\n?", "\n", text)


def parse(path: Path) -> dict[str, Any]:
    """Read a study file's TOML. It is data only: nothing in it is ever run."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(Problem("Its brackets are nested too deeply.", "", str(path))) from None
    except ValueError as error:
        what, _, place = str(error).removesuffix(")").partition(" (at ")
        fix = "Put text and dates in straight quotes, and keep each { } on one line."
        if "\\" in what or "hex" in what:
            fix = "Write paths with forward slashes, or in single quotes."
        elif "overwrite" in what or "twice" in what:
            fix = "Give each key once in its table."
        raise InputError(
            Problem(f"This is not valid TOML: {what}.", fix, str(path), place)
        ) from None


def copy_study(source: Path, folder: Path) -> Path:
    """Copy a study and its tables into a new or empty folder, and return the new study file."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(
            Problem("This exists already.", "Choose a new or empty folder.", str(folder))
        )
    parse(source)
    copies: dict[Path, str] = {}

    def relocate(match: re.Match[str]) -> str:
        table = (source.parent / tomllib.loads(match[0])["file"]).resolve()
        if not table.is_file():
            return match[0]  # a comment's example, or a mistake that `check` will name
        name = f"{safe_name(table.stem)}{table.suffix}"
        if table not in copies:
            copies[table] = f"{len(copies)}_{name}" if name in copies.values() else name
        return f'{match[1]}"data/{copies[table]}"'

    text = _FILE_KEY.sub(relocate, read_text(source))
    # The tables' credits travel with them.
    credits = {table.parent / "README.md" for table in copies}
    for number, credit in enumerate(sorted(path for path in credits if path.is_file())):
        copies[credit] = f"README_{number + 1}.md" if number else "README.md"
    try:
        (folder / "data").mkdir(parents=True)
        for table, name in copies.items():
            shutil.copyfile(table, folder / "data" / name)
        (folder / "study.toml").write_text(text, encoding="utf-8")
    except OSError as error:
        message = f"The copy could not be written ({error.strerror})."
        raise InputError(Problem(message, "Choose another folder.", str(folder))) from None
    return folder / "study.toml"
