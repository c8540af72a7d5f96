"""Diet by mass from summaries: each prey's share of the contents of a sample of stomachs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import FiniteFloat, field_validator

from trophic_bayes.core.calendar import date_text
from trophic_bayes.core.charts import Bars, Panel, Points, spread
from trophic_bayes.core.errors import InputError, Minor, Problem, warn
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing, number, plain
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Survey, SurveyOptions
from trophic_bayes.surveys.checking import freeman_tukey, wilson_limits
from trophic_bayes.surveys.method.diet import binning, model, offers
from trophic_bayes.surveys.method.diet.prey_lengths import Measured
from trophic_bayes.surveys.unread_groups import never_pooled
from trophic_bayes.tables import Column, Table, class_limits, read_table
from trophic_bayes.tables.lengths import length_unit_of
from trophic_bayes.tables.offers import FILL_IN
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.text import quoted, words
from trophic_bayes.tables.unread import UnreadColumn

MOST_CELLS = 5000
_MOST_SAMPLES_DRAWN = 12
_MOST_PAIRS = 200
_ROUNDING = 0.05
SHARE_WORDS = ("pct", "percent", "prop", "proportion", "share")
MASS_WORDS = ("g", "mg")
MASS = Column("", unit="g", minimum=0)
_OPTIONAL: dict[str, Any] = {"required": False, "missing": "keep"}
_GROUPS = ("age", "age_yr", "size_class", "size", "length_class")
_STOMACHS = ("stomach_id", "fish_id", "fish", "predator_id", "pred_id")
_PREY = ("prey_type", "item", "prey_item", "prey_species", "prey_taxon", "prey_name")
_PREY_WEIGHT = ("prey_wt", "prey_mass", "prey_wet_weight", "prey_wgt", "item_weight")
_LENGTHS = [
    [f"{whose}_{what}" for whose in owners for what in ("length", "len", "tl", "fl", "sl")]
    for owners in (("predator", "pred"), ("prey",))
]


def _listed(stated: Any) -> Any:
    listed = stated if isinstance(stated, list | tuple) else [stated]
    return stated and ",".join(map(str, listed))


def schoener(one: Any, other: Any) -> Any:
    """Give Schoener's overlap of two diets, with prey on the last axis: 0 none, 1 complete.

    Examples
    --------
    >>> float(schoener(np.array([0.5, 0.5, 0.0]), np.array([0.25, 0.25, 0.5])))
    0.5
    """
    return np.minimum(one, other).sum(axis=-1)


class Diet(Survey):
    """Estimate diet by mass for each group and date, from summaries or from single stomachs.

    Prey come as rows, or as columns such as `crayfish_pct` or `crayfish_g`. The result is
    `diet[sample, prey]`; `samples` gives each sample's `group` and `day` of the year.

    Examples
    --------
    >>> shares = pd.DataFrame({"prey": ["fish", "insects"], "proportion": [0.8, 0.2]})
    >>> Diet(shares.assign(date="15 Jun"), stomachs=40).samples
           group  day
    sample
    15 Jun   all  166
    """

    equations = model
    method = "diet"
    columns = (
        Column("group", "label", aliases=_GROUPS, required=False),
        Column("date", "month_day", required=False, description="Date of the sample"),
        Column("prey", "label", aliases=_PREY, required=False, missing="keep"),
        Column("proportion", "share", required=False, description="Share of the contents by mass"),
        Column(
            "stomachs",
            "count",
            aliases=["n_stomachs", "n_stomachs_with_food", "stomachs_with_food", "n"],
            required=False,
            missing="keep",
            description="Stomachs with food behind each sample",
        ),
        Column("stomach", "label", aliases=_STOMACHS, required=False),
        Column("haul", "label", aliases=["tow", "set", "net", "haul_id", "net_id"], required=False),
        Column("prey_weight", unit="g", aliases=_PREY_WEIGHT, minimum=0, **_OPTIONAL),
        Column("prey_count", aliases=["prey_number", "n_prey", "count"], minimum=0, **_OPTIONAL),
        Column("predator_length", "positive", unit="mm", aliases=_LENGTHS[0], **_OPTIONAL),
        Column("prey_length", "positive", unit="mm", aliases=_LENGTHS[1], **_OPTIONAL),
    )
    listed = ("prey_weights",)
    responses = ("proportion", "prey_weight")
    statistic = "Freeman-Tukey distance of the shares from their group's mean"
    misfit = "Some samples differ from the rest of their group more than others do. Check them."

    class Options(SurveyOptions):
        stomachs: int | None = key(
            "Stomachs with food in a sample for which the table gives none.", "stomachs", None, ge=1
        )
        design_effect: FiniteFloat = key(
            "For summaries: stomachs that count as one independent meal.", "1", 2.0, ge=1
        )
        plus_age: int | None = key(
            "Where the groups are ages: make one group from this age on.", "year", None, ge=0
        )
        length_classes: str | None = key(
            "For single stomachs: the predator lengths between classes, such as 16,22, or auto.",
            "the file's",
            None,
        )
        seasons: str | None = key(
            "For single stomachs: each season's first day, such as 04-01,08-01, or auto.", "", None
        )
        length_unit: Literal["mm", "cm", "in"] | None = key(
            "Where the groups are classes of length, such as 20-28: their unit.", "", None
        )
        _as_text = field_validator("length_classes", "seasons", mode="before")(_listed)

    samples: pd.DataFrame
    prey: list[str]
    from_mm: Mapping[str, float] = MappingProxyType({})
    """Where the groups are length classes, the shortest predator of each."""
    measured: Measured = MappingProxyType({})
    measure = "mass"

    def arrange(self, request: Request) -> Request:
        """Write out a list of prey columns, and keep those, such as `Fish`, from other roles."""
        layout, mapping = request.layout, dict(request.mapping)
        if "prey_counts" in mapping:
            self.measure = "number"
        lists = [mapping.pop(role) for role in ("prey_weights", "prey_counts") if role in mapping]
        names = [*self.listed_headers, *(name for own in lists for name in own.split(","))]
        prey = self.listed_headers = offers.in_full(names, layout.headers)
        if not prey and not request.find(self.columns[2]):
            _, spread_out = offers.prey_columns(layout, layout.headers)
            prey = [column.header for column in spread_out if column.words == ["fish"]]
        found = {c: request.find(c) for c in request.columns if c.role not in mapping}
        taken = [c for c, match in found.items() if match and match.header in prey]
        group, stomach = found.get(self.columns[0]), request.find(self.columns[5])
        if (
            group
            and stomach
            and UnreadColumn(layout, group.position).changes_within(stomach.position)
        ):
            message = (
                f"{quoted(group.header)} varies within stomachs, so it is no group of predators."
            )
            warn(Minor(Problem(message, source=layout.body.source)))
            taken.append(group.column)
        columns = [column for column in request.columns if column not in taken]
        return replace(request, columns=columns, mapping=mapping)

    def choose_form(self, table: Table | None) -> type[Survey]:
        """Take a list of each prey's weights as single stomachs."""
        return self._forms()[0] if self.listed_headers else super().choose_form(table)

    def read(self, table: Table) -> None:
        if {self.options.length_classes, self.options.seasons} - {None, binning.AUTO}:
            message = "`length_classes` and `seasons` are for single stomachs."
            raise self.refuse(message, "Leave them out.")
        amounts = "prey" in table and ("proportion" in table or "prey_weight" in table)
        if not (amounts or prey_headers(table, SHARE_WORDS + MASS_WORDS)):
            raise self.refuse(*_unnamed(table))
        stomachs = table.frame.get("stomachs", pd.Series(np.nan, table.frame.index))
        self.size_stated = bool(stomachs.isna().any())
        if self.size_stated and not self.options.stomachs:
            fix = "For summaries, give it in a `stomachs` column, or use --stomachs N."
            if table.frame.reindex(columns=["group", "date", "prey"]).duplicated().any():
                fix = f"{offers.wide(table)} {fix}".strip()
            row = stomachs.isna().idxmax() if "stomachs" in table else None
            raise InputError(table.problem(row, None, "The number of stomachs is missing.", fix))
        if self.options.stomachs and not self.size_stated:
            warn(
                table.problem(None, "stomachs", "The `stomachs` option is not used: none is blank.")
            )
        self.table = table = table.subset(stomachs != 0, "no stomachs with food")
        stomachs = stomachs[stomachs != 0].fillna(self.options.stomachs or 0)
        sample = self.number_samples(table, pooled=False)
        if "proportion" in table or prey_headers(table, SHARE_WORDS):
            shares = self.by_prey(table, sample, "proportion", SHARE_WORDS, Column("", "share"))
        else:
            mass = self.by_prey(table, sample, "prey_weight", MASS_WORDS, MASS)
            shares = mass / mass.sum(axis=1, keepdims=True).clip(1e-300)
        sizes = stomachs.groupby(sample)
        self.stomachs = sizes.first().to_numpy()

        sums = shares.sum(axis=1)
        first_rows = table.frame.index[np.unique(sample, return_index=True)[1]]
        faults = [
            (sizes.nunique().to_numpy() > 1, "has several numbers of stomachs.", "Give one."),
            (np.abs(sums - 1) > 0.5, "has shares far from summing to 1.", "List all its prey."),
        ]
        problems = [
            table.problem(row, None, f"The sample {name!r} {message}", fix)
            for broken, message, fix in faults
            for row, name in zip(first_rows[broken], self.samples.index[broken], strict=True)
        ]
        if problems:
            raise InputError(*problems)
        if (off := np.abs(sums - 1) > 0.005).any():
            named = [
                f"{n} ({number(s)})"
                for n, s in zip(self.samples.index[off], sums[off], strict=True)
            ]
            more = [f"{len(named) - 5} more"] if len(named) > 5 else []
            message = f"Shares are rescaled to sum to 1 in {listing(named[:5] + more)}."
            problem = table.problem(None, None, message)
            warn(Minor(problem) if np.abs(sums - 1).max() <= _ROUNDING else problem)

        # The ages of a plus group count by their stomachs.
        pooled = self.number_samples(table)[np.unique(sample, return_index=True)[1]]
        meals = pd.DataFrame(shares * (self.stomachs / sums)[:, None]).groupby(pooled).sum()
        self.stomachs = np.bincount(pooled, self.stomachs)
        self.effective = np.maximum(np.round(self.stomachs / self.options.design_effect), 1)
        self.observed = {"shares": meals.to_numpy() / self.stomachs[:, None]}

    def number_samples(self, table: Table, *, pooled: bool = True) -> np.ndarray:
        """Set `samples`, one for each group and date, and return the sample of each row."""
        if not len(table):
            raise self.refuse("No sample has any stomachs with food.")
        rows = pd.DataFrame(index=table.frame.index)
        rows["group"] = table["group"] if "group" in table else "all"
        if unit := self.options.length_unit or length_unit_of(table.headers.get("group", "")):
            if "group" not in table.headers:
                raise self.refuse("`length_unit` needs a `group` column of length classes.")
            header = {"written": table.headers["group"]}
            written = read_table(table, [Column("written", "text")], mapping=header).frame[
                "written"
            ]
            if self.options.length_unit or written.map(class_limits).notna().all():
                rows["group"], self.from_mm = binning.as_lengths(table, written, unit)
        if pooled and (oldest := self.options.plus_age) is not None:
            ages = pd.to_numeric(rows["group"].str.removesuffix("+"), errors="coerce")
            if ages.isna().any():
                problem = "This is not an age.", "`plus_age` needs groups that are ages."
                raise InputError(table.problem(ages.isna().idxmax(), "group", *problem))
            rows["group"] = rows["group"].where(ages < oldest, f"{oldest}+")
        rows["day"] = table["date"] if "date" in table else 0
        sample = rows.groupby(["group", "day"], sort=False).ngroup().to_numpy()
        samples = rows.drop_duplicates()
        names = [
            " ".join([group] * ("group" in table or not day) + [date_text(day)] * bool(day))
            for group, day in samples.itertuples(index=False)
        ]
        self.samples = samples.set_index(pd.Index(names, name="sample"))
        return sample

    def by_prey(
        self, table: Table, unit: np.ndarray, role: str, endings: tuple[str, ...], wide: Column
    ) -> np.ndarray:
        """Set `prey`, and return amounts by unit (a sample or a stomach) and prey."""
        if role in table and "prey" in table:
            long = pd.DataFrame({"unit": unit, "prey": table["prey"], "amount": table[role]})
            repeated = long.duplicated(["unit", "prey"]).to_numpy() & (role == "proportion")
            named = long.dropna(subset="prey")
            amounts = named.pivot_table("amount", "unit", "prey", "sum", 0, sort=False)
            amounts = amounts.reindex(range(unit.max() + 1), fill_value=0)
            if len(unnamed := table.frame.index[long["prey"].isna() & (long["amount"] > 0)]):
                raise InputError(table.problem(unnamed[0], "prey", "There is no prey.", FILL_IN))
        elif "prey" in table and not self.listed_headers:
            raise self.refuse(*_unnamed(table))
        elif headers := self.listed_headers or prey_headers(table, endings):
            if not set(headers) <= set(prey_headers(table, endings)):
                # Shares are the same in any unit, so these need none.
                wide = replace(wide, unit=None)
                endings = tuple(set.intersection(*(set(words(name)) for name in headers)))
                self.table = replace(self.table, taken=tuple(headers))
            rest = replace(wide, role="prey", missing="keep")
            listed = ",".join(header.replace(",", " ") for header in headers)
            read = read_table(table, [], rest=rest, mapping={"prey": listed})
            names = ["_".join(w for w in n.split("_") if w not in endings) for n in read.rest]
            amounts = read.frame.fillna(0).set_axis(names, axis=1).groupby(unit).sum()
            repeated = pd.Series(unit).duplicated().to_numpy()
        else:
            raise self.refuse(*_unnamed(table))
        if repeated.any():
            fix = "Tell them apart with a `group` or `date` column, or choose rows with `where`."
            row = table.frame.index[repeated][0]
            raise InputError(table.problem(row, None, "This repeats an earlier row's sample.", fix))
        self.prey = [str(name) for name in amounts.columns]
        if len(self.prey) < 2:
            raise self.refuse("A diet needs at least two kinds of prey.", "Add one for all others.")
        if len(self.samples) * len(self.prey) > MOST_CELLS:
            message = f"Samples times prey are past the limit of {MOST_CELLS:,}."
            fix = "Pool rare prey into one kind, or choose rows with `where`."
            if header := table.headers.get("date"):
                single = self.suits(self.options, table) and not self.options.seasons
                flags = "--seasons auto or " * single + f'--ignore "{header}"'
                fix = f"Pool the dates with {flags}. Or pool rare prey into one kind."
            raise self.refuse(message, fix)
        return amounts.to_numpy(float)

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        diet = model.diets(self, draws, rng)
        coords = {"sample": list(self.samples.index), "prey": self.prey}
        return [
            Derived("diet", diet, "1", "Share of the diet by mass", coords),
            *self.overlap(diet),
        ]

    def overlap(self, diet: np.ndarray) -> list[Derived]:
        """Compare groups on the same date or, where there is one group, its dates."""
        names, day = self.samples.index, self.samples["day"].to_numpy()
        one_group = self.samples["group"].nunique() == 1
        everyone = combinations(range(len(names)), 2)
        pairs = [(i, j) for i, j in everyone if one_group or day[i] == day[j]]
        if not 0 < len(pairs) <= _MOST_PAIRS:
            return []
        values = np.stack([schoener(diet[:, i], diet[:, j]) for i, j in pairs], axis=1)
        coords = {"pair": [f"{names[i]} & {names[j]}" for i, j in pairs]}
        return [Derived("overlap", values, "1", "Schoener's diet overlap", coords)]

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        mean = draws["alpha"] / draws["alpha"].sum(axis=-1, keepdims=True)
        return freeman_tukey(observed["shares"], mean)

    def sample_shares(self, observed: Arrays) -> np.ndarray:
        """Give each sample's plain shares by mass, for the data or for simulations."""
        return observed["shares"]

    def classical(self) -> list[Classical]:
        shares, stomachs = self.sample_shares(self.observed), self.independent_stomachs()
        low, high = wilson_limits(shares, stomachs)
        method = "Raw share of the contents"
        return [
            Classical("diet", method, shares[i, j], None, (low[i, j], high[i, j]), (sample, prey))
            for i, sample in enumerate(self.samples.index)
            for j, prey in enumerate(self.prey)
        ]

    def contrast(self) -> pd.DataFrame | None:
        return never_pooled()

    def independent_stomachs(self) -> np.ndarray:
        """Count the independent meals of equal mass that each raw share is worth."""
        return self.effective[:, None]

    def cautions(self, draws: Arrays) -> list[str]:
        few = self.samples.index[self.effective < 5].tolist()
        if not few:
            return []
        named = listing(few) if len(few) <= 5 else f"{len(few)} samples"
        return [Minor(f"Few stomachs lie behind {named}, so their diets have wide intervals.")]

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        prey = [plain(name) for name in self.prey]
        observed, simulated = self.sample_shares(self.observed), self.sample_shares(replicates)
        return [
            Panel(
                marks=[
                    Bars(x=prey, y=np.nan_to_num(observed[i]), label="Observed", role="muted"),
                    Points(x=prey, **spread(simulated[:, i]), label="Simulated"),
                ],
                title=f"Age {name}" if group.rstrip("+").isdigit() else plain(name),
                y_label=f"Share by {self.measure}",
                y_limits=(0, 1.02),
                horizontal=True,
            )
            for i, (name, group) in enumerate(self.samples["group"][:_MOST_SAMPLES_DRAWN].items())
        ]

    def describe(self) -> str:
        return (
            f"Shares by mass of {len(self.prey)} prey in {len(self.samples)} samples were "
            "Dirichlet-multinomial about the mean diet of their group, with every "
            f"{self.options.design_effect:g} stomachs counted as one independent meal."
        ) + (f" Samples of unknown size were taken as {self.options.stomachs}." * self.size_stated)

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        prey = ["fish", "crayfish", "insects"]
        dates = ["15 Apr", "15 Jun", "15 Aug", "15 Oct"]
        shares = pd.DataFrame(rng.dirichlet([2, 1, 1], 8), columns=[f"{p}_prop" for p in prey])
        shares = shares.assign(group=np.repeat(["young", "adult"], 4), date=dates * 2)
        eaten = rng.gamma(1, [4, 2, 0.3], (120, 3)) * (rng.random((120, 3)) < [0.3, 0.3, 0.6])
        stomachs = pd.DataFrame(eaten, columns=[f"{p}_g" for p in prey])
        stomachs = stomachs.assign(date=np.repeat(dates[:2], 60), haul=np.arange(120) // 10)
        return {"summaries": cls(shares, stomachs=40), "single stomachs": cls(stomachs)}


def _unnamed(table: Table) -> tuple[str, str]:
    """Say that the prey or their amounts are not found, and which columns could hold them."""
    if "prey" in table:
        return "No column holds the amount of each prey.", offers.amount(table)
    wide, long = offers.wide(table), offers.prey(table)
    if not wide and "HEADER" in long:
        long += ' For a column for each prey, list them: --column "prey_weights=HEADER,HEADER".'
    return (
        "No column holds the prey.",
        wide if wide and "HEADER" in long else f"{wide} {long}".strip(),
    )


def prey_headers(table: Table, endings: tuple[str, ...]) -> list[str]:
    """List the unread headers that name a prey and a measure, as `crayfish_pct` does."""
    not_prey = {
        "weight",
        "wt",
        "mass",
        "total",
        "predator",
        "pred",
        "fullness",
        "empty",
        "se",
        "sd",
    }
    split = {header: words(header) for header in table.unused}
    return [
        header
        for header, parts in split.items()
        if len(parts) > 1 and {parts[0], parts[-1]} & set(endings) and not not_prey & set(parts)
    ]
