"""The commands that work on a study or on its results."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from trophic_bayes.cli import terminal
from trophic_bayes.cli.options import (
    Draws,
    Figures,
    Out,
    Scheduler,
    Seed,
    StudyName,
    results_folder,
)


def run(
    study: StudyName,
    out: Out = None,
    seed: Seed = None,
    draws: Draws = None,
    figures: Figures = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study, and write its report, summary and draws."""
    from trophic_bayes.study import Study
    from trophic_bayes.study.library import short_name
    from trophic_bayes.study.results import check_output

    loaded, folder = Study.load(study), results_folder(out, short_name(study))
    check_output(folder)
    with terminal.progress_bars() as progress:
        results = loaded.run(seed=seed, draws=draws, scheduler=scheduler, progress=progress)
        report = terminal.deliver(results, folder, figures, progress)
    terminal.show(results, report)


def check(study: StudyName) -> None:
    """Check a study file and all its tables, without sampling."""
    from trophic_bayes.study import Study

    print(terminal.printable(Study.load(study).describe()))
    print("No problems found.")


def new(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    source: Annotated[
        str, typer.Option("--from", metavar="STUDY", help="The study to start from.")
    ],
) -> None:
    """Copy a study and its tables into a folder, to edit into your own."""
    from trophic_bayes.study.library import copy_study, locate

    path = copy_study(locate(source), folder)
    print(f"Wrote {path}, with its tables in {folder / 'data'}.")
    print(f'Edit them, and then run: trophic-bayes check "{path}"')


def studies() -> None:
    """List the bundled studies."""
    from trophic_bayes.study.library import bundled, parse

    for name, path in bundled().items():
        print(f"{name:28}{parse(path).get('title', '')}")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that holds results.nc.")],
    figures: Figures = None,
) -> None:
    """Draw the report again from stored results."""
    from trophic_bayes.study import Results

    results = Results.open(folder)
    written = results.report(folder if folder.is_dir() else folder.parent, figures=figures)
    print(f"Report: {written}")
