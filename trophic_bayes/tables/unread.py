"""Tell what a column holds that no role asked for: counts, groups, or nothing that matters."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from trophic_bayes.tables.columns import key, synonyms
from trophic_bayes.tables.dates import read_month_day
from trophic_bayes.tables.headers import readings
from trophic_bayes.tables.layout import Layout
from trophic_bayes.tables.numerals import is_number
from trophic_bayes.tables.text import as_text, is_missing, label, words

MOST_GROUPS = 30
_ROWS_IN_A_GROUP = 5


def _any_of(text: str) -> frozenset[str]:
    return frozenset(text.split())


_COUNTS = _any_of("count counts cnt catch catches caught freq frequency tally qty quantity")
_NUMBERS = _any_of("n no num number numbers nr nb total abundance individuals")
_RATES = _any_of("cpue npue")
_NOT_FISH = _any_of(
    "annuli annulus rings eggs egg nets hauls sets tows passes readers reads scales rays raker "
    "rakers parasites lice prey wounds scars marks days hours effort lat lon long latitude "
    "longitude stations hooks"
)
_MEASURES = _any_of(
    "length len tl fl sl weight wt mass age depth temp temperature mean avg average median sd se "
    "cv min max lower upper time yearclass cohort radius girth size maturity mature stage bin"
)
_IDENTIFIERS = _any_of(
    "id tag pit row index unnamed record serial code envelope specimen note notes comment "
    "comments remark remarks initials reader recorder observer"
)
_HAULS = _any_of("haul net set tow trawl lift site station transect sample")
_GROUPS = _any_of(
    "sex gender reach basin gear method lake river stream waterbody water pond reservoir region "
    "zone area habitat stratum location loc locality section strain stock origin morph treatment "
    "group season month year yr species mesh"
)
_SPECIES = re.compile(
    r"species|^(?:fish)?spp|aphia|(?:scientific|common|latin)name|^sp(?:cd|id|name)$|^predator$"
)
_NOT_THE_CATCH = _any_of("target bait richness count n")
_SEXES = _any_of(
    "f m u female females male males unknown unk unsexed immature juvenile juveniles adult adults"
)


@dataclass(frozen=True, eq=False)
class UnreadColumn:
    """A column of a file, judged by its header and its cells."""

    layout: Layout
    position: int

    @property
    def header(self) -> str:
        """The header, as written."""
        return self.layout.headers[self.position]

    @cached_property
    def words(self) -> list[str]:
        """The words of the header."""
        return words(re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", self.header))

    def _says(self, known: frozenset[str]) -> bool:
        return not known.isdisjoint(self.words)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The value in each row, NaN for a blank, if the column holds numbers alone."""
        cells, which = self.layout.body.distinct(self.position)
        filled = np.array([not is_missing(cell) for cell in cells])
        texts = pd.Series([as_text(cell).replace(",", ".").rstrip("+%") for cell in cells])
        values = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        return values[which] if filled.any() and np.isfinite(values[filled]).all() else None

    @property
    def is_mostly_numbers(self) -> bool:
        """Whether the column holds numbers, but for what may be slips."""
        cells = [
            cell for cell in self.layout.body.distinct(self.position)[0] if not is_missing(cell)
        ]
        return 2 * sum(map(is_number, cells)) > len(cells)

    @cached_property
    def labels(self) -> pd.Series:
        """The label in each row, by the row's number. A blank is NaN."""
        cells, which = self.layout.body.distinct(self.position)
        names = np.array([None if is_missing(cell) else label(cell) for cell in cells])
        labels = pd.Series(names[which], self.layout.body.numbers)
        return labels[~labels.index.duplicated()]

    def commonest(self, rows: pd.Index) -> str:
        """Give the most frequent value among some rows as it is written, for a `--where`."""
        labels = self.labels.reindex(rows.unique())
        row = labels.index[labels == labels.mode()[0]][0]
        return self.layout.body.row(int(np.argmax(self.layout.body.numbers == row)))[self.position]

    def changes_within(self, position: int) -> bool:
        """Tell whether the value mostly changes between rows that share another column's id."""
        changes, parted = (
            np.diff(self.layout.body.codes[:, [self.position, position]], axis=0) != 0
        ).T
        return bool((changes & ~parted).sum() > max(changes.sum() / 2, _ROWS_IN_A_GROUP))

    @property
    def names_species(self) -> bool:
        """Whether the header names species, by their names or their codes."""
        named = key(self.header) in synonyms("species") or _SPECIES.search(key(self.header))
        return bool(named) and not (self.is_measure or self._says(_NOT_THE_CATCH))

    @cached_property
    def series(self) -> str | None:
        """What the header is one value of, if it is a date, a year or a sex."""
        rest = [word for word in self.words if word not in _COUNTS | _NUMBERS]
        if len(rest) == 1 and rest[0] in _SEXES:
            return "sex"
        if re.fullmatch(r"(?:x|y|yr|year)?(?:19|20)\d\d|(?:yr|year)[5-9]\d", "".join(rest)):
            return "year"
        try:
            return (
                "date" if not self.header.isdigit() and read_month_day(self.header, "mdy") else None
            )
        except ValueError:
            return "date" if re.fullmatch(r"\d\d?[./-]\d\d?[./-]\d{2,4}", self.header) else None

    @property
    def series_label(self) -> str:
        """The header as a value of its `series`."""
        digits = re.sub(r"\D", "", self.header)
        return (
            self.header if self.series != "year" else digits if len(digits) > 2 else f"19{digits}"
        )

    @cached_property
    def family(self) -> str | None:
        """The stem of a header such as `net3`, if another column has it with another number."""
        own = re.sub(r"\d+", "#", key(self.header))
        alike = sum(re.sub(r"\d+", "#", key(other)) == own for other in self.layout.headers)
        return own if "#" in own and alike > 1 else None

    @cached_property
    def describes_groups(self) -> bool:
        """Whether each value is repeated down a whole group of rows, as a lake's total would be."""
        codes = pd.DataFrame(self.layout.body.codes)
        own, levels = codes.pop(self.position), codes.nunique()
        if own.nunique() < 2 or self.numbers is None or np.nanmin(self.numbers) <= 1:
            return False
        groups = levels.index[levels.between(2, len(own) / _ROWS_IN_A_GROUP)]
        return any(own.groupby(codes[group]).nunique().max() == 1 for group in groups)

    @property
    def totals_a_haul(self) -> bool:
        """Whether the column is headed as a total, and most rows repeat the value above them."""
        named = self._says(_any_of("tot total")) and self.numbers is not None
        return named and bool(np.mean(np.diff(self.layout.body.codes[:, self.position]) == 0) > 0.5)

    @cached_property
    def counts_by(self) -> bool:
        """Whether the header counts fish by effort or by class: `No./hour`, `NoAtLength`."""
        text = " ".join(
            words(re.sub(r"(?<=[A-Z])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])", " ", self.header))
        )
        what, *per = re.split(r" (?:per|at) | (?=(?:hour|hr|h|k?m2|m3|ha)$)", text, maxsplit=1)
        said = what.split() or [""]
        by_class = said[-1] in _COUNTS and said[0] in ("length", "len", "size")
        counted = (_COUNTS | _NUMBERS | _any_of("fish ind")) - {"total"}
        other = _NOT_FISH | _any_of("kg g t lb lbs tonnes biomass") | (_MEASURES - {"mean"})
        named = bool(_RATES.intersection(said) or (per and said[-1] in counted))
        return by_class or (named and other.isdisjoint(said))

    @property
    def is_measure(self) -> bool:
        """Whether the header names a measurement, such as a weight, or carries a unit."""
        if self.counts_by:
            return False
        known = key(self.header) in synonyms("length") | synonyms("weight")
        units = [r.unit.symbol for r in readings(self.header) if r.unit]
        return known or self._says(_MEASURES | _NOT_FISH) or bool({*units} - {"1", "%"})

    @property
    def names_hauls(self) -> bool:
        """Whether the header names the nets or places from which fish came together."""
        return self._says(_HAULS) and not self.is_measure

    @property
    def names_groups(self) -> bool:
        """Whether the header names a kind of group, such as sex or reach."""
        return self._says(_GROUPS) and not self.is_measure and not self._says(_any_of("class"))

    @property
    def is_identifier(self) -> bool:
        """Whether the header names an id or a comment. `Fish no` is one, and `No fish` is not."""
        numbered = len(self.words) > 1 and self.words[-1] in ("no", "num", "number", "nr")
        numbered &= not self._says(_COUNTS | _any_of("total"))
        joined = key(self.header).endswith("id") or key(self.header) in ("x", "fish", "obs")
        return numbered or joined or self._says(_IDENTIFIERS)

    @property
    def could_be_counts(self) -> bool:
        """Whether the cells are amounts, and the header does not say of something else."""
        values = self.numbers
        if values is None or np.nanmin(values) < 0 or np.isin(values[values > 0], 1).all():
            return False
        other = self.is_measure or self.is_identifier or self._says(_any_of("date day"))
        placed = (self.names_groups or self.names_hauls) and not self._says_counts
        return (
            bool(self.series or self.family or not (other or placed)) and not self.describes_groups
        )

    @property
    def _says_counts(self) -> bool:
        return self._says(_COUNTS | _NUMBERS) or self.counts_by

    @property
    def is_whole(self) -> bool:
        """Whether every cell is a whole number, or blank."""
        return self.numbers is not None and not np.any(self.numbers % 1 > 0)

    @property
    def names_counts(self) -> bool:
        """Whether the cells could be counts, and the header says that they are."""
        other = self.is_measure or self.is_identifier
        return self._says_counts and not other and self.could_be_counts

    @property
    def could_be_groups(self) -> bool:
        """Whether the column puts the rows into a few named groups."""
        named = self.names_groups or self.names_hauls
        worded = not (self.is_identifier or self.is_measure) and self.numbers is None
        return (named or worded) and 2 <= self.labels.nunique() <= MOST_GROUPS


def unread_columns(layout: Layout, headers: Collection[str]) -> list[UnreadColumn]:
    """Look at the columns that have these headers."""
    return [UnreadColumn(layout, i) for i, name in enumerate(layout.headers) if name in headers]
