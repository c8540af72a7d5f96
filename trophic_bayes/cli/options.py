"""The options that several commands share."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from trophic_bayes.core.files import safe_name


class ImageFormat(StrEnum):
    """The formats that figures can be saved in."""

    svg = "svg"
    png = "png"


StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A TOML file, or a bundled study's name.")
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where to write.", show_default="results/NAME"),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="The same seed gives the same numbers.")
]
Draws = Annotated[
    int | None,
    typer.Option("--draws", metavar="N", help="Draws in each chain.", show_default="1000"),
]
Figures = Annotated[
    ImageFormat | None, typer.Option("--figures", help="Also save every figure as a file.")
]
Simulated = Annotated[
    bool | None, typer.Option("--simulated", help="Label the results as simulated.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Spread the work over a Dask cluster."),
]


def results_folder(out: Path | None, name: str) -> Path:
    """Choose where results go."""
    return out or Path("results", safe_name(name))
