"""Proportional size distribution and relative weight, against published standards."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from pydantic import FiniteFloat, PositiveFloat

from trophic_bayes.core.charts import Bars, Panel, Points, ReferenceLine, spread
from trophic_bayes.core.errors import Minor, Serious, suggest, warn
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing, plain
from trophic_bayes.surveys import checking, hauls
from trophic_bayes.surveys.base import Arrays, Classical, Survey, SurveyOptions
from trophic_bayes.surveys.method.size_structure import model
from trophic_bayes.surveys.method.size_structure.standards import CLASSES, Standard, published
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, Tally, species_label
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.tallies import fish_in_rows
from trophic_bayes.tables.text import words

_SPECIES = Column("species", "label", required=False, missing="drop", description="If several")
_FEWEST_WEIGHED, _FEW_FISH = 3, 20
# No live fish has a relative weight outside these limits.
_THINNEST, _FATTEST = 40, 200
_LENGTH_STEP = 0.1


class SizeStructure(Survey):
    """Estimate proportional size distribution (PSD) and, from weights, relative weight.

    Nets, and not fish, are the independent samples.

    Examples
    --------
    >>> SizeStructure(pd.DataFrame({"length_mm": [90, 120, 160, 210]}), species="bluegill")
    <size-structure survey 'size-structure': 4 rows>
    """

    equations = model
    method = "size-structure"
    columns = (
        Column("length", "positive", unit="mm", missing="drop", description="Total length"),
        Column(
            "weight",
            "positive",
            unit="g",
            required=False,
            missing="keep",
            description="Of one fish",
        ),
        Column("count", "count", required=False, missing="keep", description="Fish, if not one"),
        hauls.COLUMN,
        _SPECIES,
    )
    tally = Tally("count", ["length", "weight"])
    responses = ("length", "weight")
    statistic = "Freeman-Tukey statistic of the classes"
    misfit = "A stated prior, or another group, pulls the shares from those of the catch."
    citations = (
        "Neumann, R. M., C. S. Guy, and D. W. Willis. 2012. Length, weight, and associated "
        "indices. In Fisheries techniques, 3rd edition. American Fisheries Society, Bethesda.",
    )

    class Options(SurveyOptions):
        species: str | None = key("Whose standards to use, and whose rows.", "", None)
        stream: bool = key("Use a trout's standards for streams, not lakes.", "", False)
        lengths_mm: list[PositiveFloat] | None = key(
            "Your own stock and quality lengths, and up to three more.",
            "mm",
            None,
            min_length=2,
            max_length=5,
        )
        standard_weight: tuple[FiniteFloat, FiniteFloat] | None = key(
            "Your own intercept and slope of log10 weight (g) on log10 length (mm).",
            "log10 g, log10 mm",
            None,
        )
        shortest_mm: PositiveFloat | None = key(
            "The shortest fish to get a relative weight.", "mm", None
        )

    def arrange(self, request: Request) -> Request:
        """Keep the rows of one species, unless the species are the groups."""
        own, groups = request.find(_SPECIES), request.find(Column("by"))
        self.one_species = not (own and self.by and groups and own.position == groups.position)
        if own and self.options.species and self.one_species:
            cells, _ = request.layout.body.distinct(own.position)
            wanted = species_label(self.options.species)
            named = own.header in request.where or "species" in request.where
            if not named and (len(cells) > 1 or species_label(cells[0]) in published()):
                return replace(request, where={**request.where, own.header: wanted})
        return request

    def _standard(self, table: Table) -> Standard:
        options, known = self.options, published()
        names = table.frame.get("species", pd.Series()).map(species_label).unique().tolist()
        if len(names) > 1:
            raise self.refuse(
                "There are several species.", "Use --species, or --by species.", "species"
            )
        if options.species and not self.one_species:
            raise self.refuse("Each group is a species already.", "Leave out --species.")
        stated = options.species if self.one_species else self.group
        self.species = name = species_label(stated or next(iter(names), self.population or ""))
        if name not in known and not options.lengths_mm:
            message = f"There is no standard for {name!r}." if name else "Name the --species."
            fix = f"{suggest(name, known)} Or give your own with --lengths-mm, as in 80,150,200."
            raise self.refuse(message, fix)
        if f"{name}_stream" in known:
            water = "streams" if options.stream else "lakes. For streams, use --stream"
            warn(Minor(table.problem(None, None, f"The standards are those for {water}.")))
        elif options.stream:
            raise self.refuse(
                "This species has one standard for all waters.", "Leave out --stream."
            )
        found = known.get(name + "_stream" * options.stream, Standard())
        if options.lengths_mm:
            if min(np.diff(options.lengths_mm)) <= 0:
                raise self.refuse("`lengths_mm` must rise.", "Start with the stock length.")
            found = replace(found, lengths=tuple(options.lengths_mm), lengths_by="as stated")
        if options.standard_weight:
            shortest = found.shortest or found.lengths[0]
            found = replace(
                found, weight=options.standard_weight, weight_by="as stated", shortest=shortest
            )
        return replace(found, shortest=options.shortest_mm or found.shortest)

    def read(self, table: Table) -> None:
        self.standard = standard = self._standard(table)
        if {"fl", "sl", "fork", "standard"} & set(
            words(table.headers["length"])
        ) and not self.options.lengths_mm:
            message = (
                "The standards are for total length, so PSD is too low and condition too high."
            )
            warn(Serious(table.problem(None, "length", message, "Convert the lengths.")))
        self.classes = list(CLASSES[: len(standard.lengths)])
        self.fish, self.haul = fish_in_rows(table), hauls.number(table)
        self.size = np.searchsorted(standard.lengths, table["length"].round(6), side="right")
        reaches = [self.size > i for i in range(len(self.classes))]
        self.observed = {"reached": np.array(reaches) @ self.fish}
        if not self.observed["reached"][0]:
            message = f"No fish is of stock length ({standard.lengths[0]:g} mm)."
            raise self.refuse(message, "Check the unit and the species.", "length")
        self.effect = np.array(
            [hauls.design_effect(1.0 * b, self.fish * a, self.haul) for a, b in pairwise(reaches)]
        )
        self.condition = np.full(len(table), np.nan)
        if "weight" in table and standard.weight:
            self._read_weights(table)
        elif "weight" in table:
            message = "There is no standard weight, so the weights are not used."
            warn(table.problem(None, "weight", message, "Give one with --standard-weight."))
        elif self.options.standard_weight or self.options.shortest_mm:
            raise self.refuse("Relative weight needs weights.", "Add a `weight_g` column.")

    def _read_weights(self, table: Table) -> None:
        intercept, slope = self.standard.weight
        long_enough = (table["length"].round(6) >= self.standard.shortest) & (self.fish > 0)
        condition = 100 * table["weight"] / (10**intercept * table["length"] ** slope)
        weighed = long_enough & np.isfinite(condition)
        odd = weighed & ((condition < _THINNEST) | (condition > _FATTEST))
        if odd.sum() > weighed.sum() / 2:
            message = f"Most relative weights are near {np.median(condition[odd]):.3g}, not 100."
            raise self.refuse(message, "Check the units, and that each is one fish's.", "weight")
        if odd.any():
            rows = listing(map(str, table.frame.index[odd][:8]))
            message = f"{odd.sum():,} weights are impossible for their lengths, and are left out."
            warn(table.problem(None, "weight", message, f"Check row {rows}."))
        fish = self.fish * (weighed & ~odd)
        if fish.sum() < _FEWEST_WEIGHED:
            warn(table.problem(None, "weight", "Too few fish were weighed for a relative weight."))
            return
        self.condition = np.where(fish > 0, condition, np.nan)
        # Crews often weigh a few of each length, so each stands for the like fish measured.
        step = np.log(table["length"]) // _LENGTH_STEP
        alike = pd.DataFrame({"measured": self.fish * long_enough, "weighed": fish})
        alike = alike.groupby([self.size, step]).transform("sum")
        raised = fish * (alike["measured"] / alike["weighed"].clip(lower=1)).to_numpy()
        values, each = np.nan_to_num(self.condition), np.bincount(self.size, raised)
        present = np.flatnonzero(each)
        self.weighed_classes = [("substock", *CLASSES)[i] for i in present]
        self.measured = each[present] / each.sum()
        self.as_weighed = each.sum() ** 2 / (raised**2 / fish.clip(1)).sum()
        self.worth = min(
            self.as_weighed, each.sum() / hauls.design_effect(values, raised, self.haul)
        )
        means = np.bincount(self.size, raised * values)[present] / each[present]
        squares = np.average((values - means @ self.measured) ** 2, weights=raised)
        variance = max(squares * fish.sum() / (fish.sum() - 1), 1.0)
        self.observed |= {"relative_weight": means, "variance": np.array([variance])}

    def contrast(self) -> pd.DataFrame:
        condition = pd.Series(self.condition).fillna(pd.Series(self.condition).mean()).fillna(0)
        return scores(
            self.table, np.column_stack([self.size, condition]), self.fish * (self.size > 0)
        )

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        reached = observed["reached"]
        return checking.freeman_tukey(reached[:, 1:], reached[:, :1] * draws["psd_from"] / 100)

    def cautions(self, draws: Arrays) -> list[str]:
        found = hauls.cautions(self.table)
        if "haul" not in self.table:
            message = (
                "With no `net` column, fish are taken as independent, which overstates precision."
            )
            found.append(Minor(message))
        if (stock := self.observed["reached"][0]) < _FEW_FISH:
            found.append(f"Only {stock} fish are of stock length, so PSD is rough.")
        return found

    def classical(self) -> list[Classical]:
        reached = self.observed["reached"]
        shares = reached[1:] / reached[0]
        limits = 100 * np.column_stack(checking.wilson_limits(shares, reached[0]))
        how = "Share of the fish"
        found = [Classical("psd", how, 100 * shares[0], None, tuple(limits[0]))]
        found += [
            Classical("psd_from", how, 100 * share, None, tuple(own), name)
            for name, share, own in zip(self.classes[2:], shares[1:], limits[1:], strict=True)
        ]
        if "relative_weight" in self.observed:
            mean = self.measured @ self.observed["relative_weight"]
            se = np.sqrt(self.observed["variance"][0] / self.as_weighed)
            found.append(Classical("relative_weight", "Mean of the fish", mean, se))
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        seen, simulated = (-np.diff(a["reached"], append=0) for a in (self.observed, replicates))
        marks: list[Any] = [
            Bars(x=self.classes, y=seen, label="Observed", role="muted"),
            Points(x=self.classes, **spread(simulated), label="Simulated"),
        ]
        panels = [Panel(marks=marks, x_label="Size class", y_label="Fish")]
        if "relative_weight" in self.observed:
            marks = [
                Points(
                    x=self.weighed_classes,
                    **spread(replicates["relative_weight"]),
                    label="Simulated",
                ),
                Points(
                    x=self.weighed_classes,
                    y=self.observed["relative_weight"],
                    label="Mean of the fish",
                    role="data",
                ),
                ReferenceLine(y=100, label="Standard"),
            ]
            panels.append(Panel(marks=marks, x_label="Size class", y_label="Relative weight"))
        return panels

    def describe(self) -> str:
        own = self.standard
        text = (
            f"The size classes of {plain(self.species or 'fish')} began at "
            f"{listing(f'{length:g}' for length in own.lengths)} mm ({own.lengths_by})."
        )
        if "relative_weight" in self.observed:
            text += (
                f" Standard weight was log10 W = {own.weight[0]:g} + {own.weight[1]:g} log10 L, "
                f"in g and mm, from {own.shortest:g} mm ({own.weight_by})."
            )
        return text + hauls.described(self.haul.max() + 1, self.effect[0])

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        net = np.repeat(range(12), 20)
        length = (140 * rng.lognormal(0, 0.08, 12)[net] * rng.lognormal(0, 0.25, 240)).round()
        weight = 0.9 * 10**-5.374 * length**3.316 * rng.lognormal(0, 0.1, 240)
        fish = pd.DataFrame({"net": net, "length_mm": length, "weight_g": weight})
        return {"nets with weights": cls(fish, species="bluegill")}
