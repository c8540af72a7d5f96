"""The species tables, laid out for reading."""

from __future__ import annotations

from pathlib import Path

from trophic_bayes.core.findings import TextTable
from trophic_bayes.energetics.fb4.parameters import ParameterTable
from trophic_bayes.energetics.physiology import EQUATIONS, Physiology
from trophic_bayes.energetics.table import TAKEN_FROM, species, species_table

_TOPICS = ("Consumption", "Respiration", "Egestion", "Excretion", "Energy density")


def describe_species(name: str | None, parameters: Path | None) -> TextTable:
    """List the project's species or those of an FB4 table, or show the one that is named."""
    if parameters is None:
        return _one(species(name)) if name else _ours()
    table = ParameterTable(parameters)
    if name:
        return _one(table.physiology(int(name) if name.isdecimal() else name))
    rows = [
        [str(number), *map(row.text, ("Species", "Sci_Name", "Source"))]
        for number, row in enumerate(table.rows, start=1)
    ]
    header = ["Species_Num", "Species", "Scientific name", "Source"]
    return TextTable(title=table.source, header=header, rows=rows)


def _ours() -> TextTable:
    rows = [
        [str(name), row["scientific_name"], row["source"].partition(TAKEN_FROM)[0]]
        for name, row in species_table().iterrows()
    ]
    note = "`trophic-bayes species NAME` shows the values, and where they were taken from."
    header = ["Name", "Scientific name", "Source"]
    return TextTable(title="Species", header=header, rows=rows, note=note)


def _one(fish: Physiology) -> TextTable:
    rows = []
    for topic, (equation, options) in zip(_TOPICS, EQUATIONS.items(), strict=True):
        option = getattr(fish, equation)
        names = [name for name in options[option].split() if name in fish.parameters]
        values = ", ".join(f"{name}={fish.parameters[name]:g}" for name in names)
        rows.append([topic, f"{equation} {option}", values or "to be supplied"])
    about = [fish.scientific_name, f"Source: {fish.source}" if fish.source else "", fish.note]
    note = "\n".join(line for line in about if line)
    return TextTable(
        title=fish.name, header=[fish.name, "Equation", "Values"], rows=rows, note=note
    )
