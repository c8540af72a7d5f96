"""`batch run` and `batch fit`: many waters, and one table."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trophic_bayes.cli import fit, terminal
from trophic_bayes.cli.options import Draws, Out, Scheduler, Seed, Simulated, results_folder
from trophic_bayes.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from trophic_bayes.surveys import Survey

_MOST_WATERS_NAMED = 20

Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Local processes.", show_default="one per core"),
]
Reports = Annotated[bool | None, typer.Option("--reports", help="Draw each water's report too.")]
Each = Annotated[
    str | None,
    typer.Option("--each", metavar="COLUMN", help="The column that names the waters. Required."),
]


def run(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", help="TOML files or names.")],
    out: Out = None,
    seed: Seed = None,
    draws: Draws = None,
    reports: Reports = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run many studies. A second run does only those that are missing or changed."""
    from trophic_bayes.study import run_batch

    folder = results_folder(out, "batch")
    with terminal.progress_bars() as progress:
        summary = run_batch(
            studies,
            folder,
            seed=seed,
            draws=draws,
            reports=bool(reports),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _show(summary, folder)


def _fit_command(kind: type[Survey]) -> Callable[..., None]:
    passed = {
        "each": Each,
        "seed": Seed,
        "draws": Draws,
        "simulated": Simulated,
        "reports": Reports,
        "workers": Workers,
        "scheduler": Scheduler,
    }

    def command(**given: Any) -> None:
        from trophic_bayes.study import fit_batch

        if not given["each"]:
            raise InputError("Name the column that tells the waters apart, as in --each lake.")
        folder = results_folder(given["out"], f"batch-{kind.method}-{given['file'].stem}")
        options = {name: given[name] for name in passed if given[name] is not None}
        options |= fit.survey_arguments(kind, given)
        with terminal.progress_bars() as progress:
            summary = fit_batch(kind, given["file"], folder, progress=progress, **options)
        _show(summary, folder)

    return fit.with_flags(command, kind, {"out": Out, **passed})


def _show(summary: pd.DataFrame, folder: Path) -> None:
    waters = summary.drop_duplicates("water")
    troubled = waters[waters["status"] != "done"]
    for row in troubled.head(_MOST_WATERS_NAMED).itertuples():
        terminal.tell("warning", f"{row.water}: {row.status}. {row.notes[:400]}")
    counts = waters["status"].value_counts()
    print(", ".join(f"{count:,} {status}" for status, count in counts.items()) + ".")
    print(f"Estimates: {terminal.printable(str(folder / 'summary.csv'))}")
    print(f"Each water's status and warnings: {terminal.printable(str(folder / 'status.csv'))}")
    if len(troubled):
        raise typer.Exit(terminal.NOT_ALL_WELL)


def commands(*, with_methods: bool) -> typer.Typer:
    """Make the `batch` group."""
    group = typer.Typer(no_args_is_help=True, help="Run many waters, and join their results.")
    group.command()(run)
    fitting = typer.Typer(no_args_is_help=True, help="Fit one method to every water in a file.")
    group.add_typer(fitting, name="fit")
    if with_methods:
        fit.add_methods(fitting, _fit_command)
    return group
