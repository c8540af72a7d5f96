"""Write docs/published.md: every published figure beside ours, from a run of each study."""

import warnings
from pathlib import Path

import pandas as pd

import trophic_bayes as tb
from trophic_bayes.core.wording import number

ROOT = Path(__file__).parents[1]

OPENING = """# Published figures beside ours

`make published` writes this page, by running each bundled study at its default settings. The
published figures stand in `data/*/published*.csv`, and each folder's README credits their source.
They are checks, never targets. Ours is a point value, or a median with its 95% interval.
"""


def published() -> pd.DataFrame:
    """Gather every study's published figures, as they are written."""
    files = sorted(ROOT.glob("data/*/published*.csv"))
    return pd.concat(pd.read_csv(path, dtype=str, keep_default_na=False) for path in files)


def beside(row: pd.Series, summary: pd.DataFrame) -> str:
    """Write one line of a table."""
    ours = summary.loc[row["name"]]
    text = number(ours["median"])
    if ours["lower"] < ours["upper"]:
        text += f" ({number(ours['lower'])} to {number(ours['upper'])})"
    theirs = float(row["published"])
    gap = f"{ours['median'] / theirs - 1:+.0%}".replace("-0%", "+0%") if theirs else ""
    cells = f"`{row['name']}`", row["unit"], row["published"], text, gap, row["source"], row["note"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    warnings.simplefilter("ignore")
    lines = [OPENING]
    for name, rows in published().groupby("study"):
        print(f"Running {name}", flush=True)
        study = tb.Study.load(name)
        summary = study.run().summary()
        lines += [
            f"## `{name}`\n\n{study.title}.\n",
            "| Result | Unit | Published | Ours | Difference | Source | Note |",
            "|---|---|---:|---:|---:|---|---|",
            *(beside(row, summary) for _, row in rows.iterrows()),
            "",
        ]
    (ROOT / "docs" / "published.md").write_text("\n".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
