"""`fit METHOD FILE`: one command for each survey method, built from the method's own options."""

from __future__ import annotations

import inspect
import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from trophic_bayes.cli import terminal
from trophic_bayes.cli.obstacles import read_or_explain
from trophic_bayes.cli.options import Draws, Figures, Out, Seed, Simulated, results_folder
from trophic_bayes.core.errors import InputError, Problem

if TYPE_CHECKING:
    from trophic_bayes.surveys import Survey

_READING = "Reading the file"
_LISTS_OF_HEADERS = ("ignore", "blank_as_zero")


def _pairs(flag: str, metavar: str, about: str, panel: str | None = None) -> Any:
    return Annotated[
        list[str] | None, typer.Option(flag, metavar=metavar, help=about, rich_help_panel=panel)
    ]


def _reading(flag: str, metavar: str, about: str) -> Any:
    return Annotated[
        str | None, typer.Option(flag, metavar=metavar, help=about, rich_help_panel=_READING)
    ]


SURVEY_FLAGS: dict[str, Any] = {
    "by": Annotated[
        str | None, typer.Option("--by", metavar="COLUMN", help="Fit the groups of this column.")
    ],
    "prior": _pairs(
        "--prior", "NAME=VALUE", "Fix a parameter (k=0.3) or give its 95% range (k=0.2..0.4)."
    ),
    "column": _pairs("--column", "ROLE=HEADER", "Say which header holds a column.", _READING),
    "where": _pairs(
        "--where",
        "HEADER=VALUE",
        "Keep only these rows. Also !=, <, <=, > and >=, in quotes.",
        _READING,
    ),
    "sheet": _reading(
        "--sheet", "NAME", 'The sheet of a workbook; or several, with commas; or "*" for all.'
    ),
    "dates": _reading("--dates", "dmy|mdy", "How to read 03/04/2021."),
    "decimal": _reading("--decimal", ".|,", "The decimal mark."),
    "encoding": _reading("--encoding", "NAME", "Such as cp1252."),
    "missing": _pairs("--missing", "[HEADER=]CODE", "A code for a blank, such as -99.", _READING),
}


def _split(flag: str, pairs: list[str] | None) -> Iterator[tuple[str, str]]:
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not (name.strip() and equals and value.strip()):
            raise InputError(Problem(f"{pair!r} is not a pair.", "Write NAME=VALUE.", place=flag))
        yield name.strip(), value.strip()


def _once(flag: str, pairs: list[str] | None) -> dict[str, str]:
    names = [name for name, _ in _split(flag, pairs)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(Problem(f"{twice[0]!r} is given twice.", "Keep one.", place=flag))
    return dict(_split(flag, pairs))


def _conditions(stated: list[str] | None) -> dict[str, list[str]]:
    """Gather the values of `--where` by header, which keeps any operator but `=`."""
    where: dict[str, list[str]] = {}
    for text in stated or ():
        found = re.search(r"[!<>~^]*=+", text) or re.search(r"[<>]+", text)
        name, value = (text[: found.start()], text[found.end() :]) if found else ("", "")
        if not (found and name.strip() and value.strip()):
            fix = "Write NAME=VALUE, or compare with !=, <, <=, > or >= in quotes."
            raise InputError(Problem(f"{text!r} is not a pair.", fix, place="--where"))
        operator = "" if found[0] in ("=", "==") else f" {found[0]}"
        where.setdefault(name.strip() + operator, []).append(value.strip())
    return where


def read_value(text: str) -> Any:
    """Read a value as a study file would, with `low..high` for a range and commas for a list.

    Examples
    --------
    >>> read_value("0.2..0.4"), read_value("3"), read_value("1,2"), read_value("gamma")
    ({'between': [0.2, 0.4]}, 3, [1, 2], 'gamma')
    """
    low, dots, high = text.partition("..")
    for written in (f"{{ between = [{low}, {high}] }}" if dots else text, f"[{text}]"):
        try:
            return tomllib.loads(f"value = {written}")["value"]
        except ValueError:
            continue
    return text


def survey_arguments(kind: type[Survey], given: dict[str, Any]) -> dict[str, Any]:
    """Turn the flags of `SURVEY_FLAGS`, and a method's own, into the arguments of its class."""
    arguments = {
        "columns": _once("--column", given["column"]),
        "where": _conditions(given["where"]),
        "priors": {
            name: read_value(text) for name, text in _once("--prior", given["prior"]).items()
        },
        **{
            name: given[name] for name in ("by", "sheet", "dates", "decimal", "encoding", "missing")
        },
    }
    for name, field in kind.Options.model_fields.items():
        if isinstance(value := given[name], list):
            value = ",".join(value) or None
        if value is not None:
            as_typed = (
                isinstance(value, bool)
                or name in kind.table_options
                or str
                in (
                    field.annotation,
                    *get_args(field.annotation),
                )
            )
            arguments[name] = value if as_typed else read_value(value)
    return arguments


def method_flags(kind: type[Survey]) -> dict[str, Any]:
    """Make a flag for each option of a method. The method itself checks the values."""
    flags: dict[str, Any] = {}
    for name, field in kind.Options.model_fields.items():
        flag = f"--{name.replace('_', '-')}"
        members = (field.annotation, *get_args(field.annotation))
        choices = [
            str(c) for member in members if get_origin(member) is Literal for c in get_args(member)
        ]
        about = (field.description or "") + (f" One of: {', '.join(choices)}." if choices else "")
        shown = False if field.is_required() or field.default is None else str(field.default)
        common: dict[str, Any] = {
            "help": about,
            "show_default": shown,
            "rich_help_panel": "The model",
        }
        if bool in members:
            flags[name] = Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", **common)]
        elif name in _LISTS_OF_HEADERS:  # Each refusal may offer one more.
            flags[name] = _pairs(flag, "HEADERS", about, _READING)
        else:
            flags[name] = Annotated[str | None, typer.Option(flag, metavar="VALUE", **common)]
    return flags


def with_flags(
    command: Callable[..., None], kind: type[Survey], flags: dict[str, Any]
) -> Callable[..., None]:
    """Declare a command's FILE argument and its flags, and describe it by its method."""
    file = Annotated[Path, typer.Argument(metavar="FILE", help="A text file or a workbook.")]
    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = flags | SURVEY_FLAGS | method_flags(kind)
    parameters = [inspect.Parameter("file", keyword, annotation=file)]
    parameters += [
        inspect.Parameter(n, keyword, annotation=a, default=None) for n, a in flags.items()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {"file": file, **flags}
    about = (inspect.getdoc(kind) or "").partition("Examples\n---")[0].strip()
    columns = [
        f"{c.header}{'' if c.required else ' (optional)'}: {c.description}".rstrip(": ")
        for c in kind.columns
    ]
    command.__doc__ = "\n\n".join(
        [about, *(["Columns:\n\n\b\n" + "\n".join(columns)] if columns else [])]
    )
    return command


def _command(kind: type[Survey]) -> Callable[..., None]:
    def command(**given: Any) -> None:
        from trophic_bayes.study import fit
        from trophic_bayes.study.results import check_output

        files = [given["file"], *(given["more"] or ())]
        survey = read_or_explain(lambda own: kind(files, **survey_arguments(kind, own)), given)
        folder = results_folder(given["out"], f"{kind.method}-{given['file'].stem}")
        check_output(folder)
        sampling = {
            name: given[name] for name in ("seed", "draws", "simulated") if given[name] is not None
        }
        with terminal.progress_bars() as progress:
            results = fit(survey, progress=progress, **sampling)
            report = terminal.deliver(results, folder, given["figures"], progress)
        terminal.show(results, report)

    flags = {"out": Out, "seed": Seed, "draws": Draws, "figures": Figures, "simulated": Simulated}
    more = typer.Argument(metavar="[FILE]...", help="Further files, read as one table with it.")
    return with_flags(command, kind, {"more": Annotated[list[Path] | None, more], **flags})


def add_methods(
    group: typer.Typer, command: Callable[[type[Survey]], Callable[..., None]] = _command
) -> None:
    """Give a group a command for every survey method."""
    from trophic_bayes.surveys import methods

    for name, kind in methods().items():
        group.command(name)(command(kind))
