"""What a caller wants from a table, and the headers that people give to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Literal, get_args

from trophic_bayes.tables.text import words

Kind = Literal[
    "number",
    "positive",
    "count",
    "share",
    "age",
    "order",
    "label",
    "text",
    "flag",
    "date",
    "month_day",
]
NUMERIC_KINDS = ("number", "positive", "count", "share", "age", "order")

_COUNTS = "count catch n no num number frequency freq tally number_caught n_fish number_of_fish"
_SYNONYMS = {
    "length": "len lgth tl fl sl total_length fork_length standard_length length_total "
    "length_fork mean_length mean_tl fish_length carapace_length tlen flen lngth lgt leng "
    "length_tl length_fl length_sl tot_length tot_len total_len fork_len length_class size_class "
    "length_bin length_group length_interval len_class lcat shell_length shell_height",
    "weight": "wt wgt mass body_weight body_mass wet_weight total_weight mean_weight fish_weight "
    "w wght rwt round_weight whole_weight total_wt fish_wt body_wt wet_wt mean_wt",
    "age": "age_class age_group otolith_age scale_age fish_age annulus annuli final_age "
    "age_final consensus_age assigned_age estimated_age est_age oto_age spine_age",
    "count": f"{_COUNTS} no_fish no_of_fish fish_count total_catch",
    "catch": f"{_COUNTS} no_fish no_of_fish fish_count total_catch caught",
    "date": "sample_date sampling_date capture_date collection_date survey_date month_day "
    "date_time timestamp",
    "year": "yr years survey_year sample_year",
    "species": "spp sp species_name common_name taxon species_code spp_code sp_code spec spc "
    "scientific_name vernacular_name fish_species spec_code spec_id",
    "sex": "gender",
    "temperature": "temp water_temperature water_temp",
    "depth": "water_depth",
    "oxygen": "do dissolved_oxygen o2",
    "energy": "energy_density ed",
    "biomass": "standing_stock standing_crop",
    "proportion": "prop share fraction percent percentage pct",
    "share": "prop proportion fraction percent percentage pct",
    "se": "std_error standard_error std_err sem",
    "sd": "std_dev standard_deviation stdev",
    "n": "sample_size",
    "site": "station location",
}


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Reduce a header to its letters and digits, so that `TotalLength` is `total length`."""
    return "".join(words(name))


@lru_cache(maxsize=256)
def synonyms(role: str) -> frozenset[str]:
    """Return the keys of the headers that people commonly use for a role."""
    return frozenset(map(key, _SYNONYMS.get(role, "").split()))


@dataclass(frozen=True)
class Column:
    """One column to read: its role, the kind of value it holds, and the unit to return it in.

    A header must carry a unit that converts to `unit`, unless `unit_optional` says that a bare
    header means `unit`. With no `unit`, values stay as written. `missing` says what a blank
    does: it is refused, drops its row (listed in `Table.left_out`), or is kept as NaN. In an
    `open_ended` column, such as the upper limits of classes, `Inf` counts as a blank. Rival
    headers are refused, unless `first_wins` says to take the one whose alias comes first.

    Examples
    --------
    >>> Column("length", "positive", unit="mm", missing="drop").header
    'length_mm'
    """

    role: str
    kind: Kind = "number"
    _: KW_ONLY
    unit: str | None = None
    unit_optional: bool = False
    aliases: Sequence[str] = ()
    required: bool = True
    minimum: float | None = None
    maximum: float | None = None
    missing: Literal["refuse", "drop", "keep"] = "refuse"
    open_ended: bool = False
    first_wins: bool = False
    description: str = ""

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise ValueError(f"{self.kind!r} is not one of the kinds {get_args(Kind)}")
        object.__setattr__(self, "aliases", tuple(self.aliases))

    @property
    def header(self) -> str:
        """The plainest header that is read as this column."""
        unit = words(self.unit or "")
        return "_".join([self.role, *(unit[1:] if unit[:1] == ["1"] else unit)])
