import datetime
import hashlib

import numpy as np
import pandas as pd
import pytest

from trophic_bayes.core.errors import InputError, TrophicWarning
from trophic_bayes.tables import Column, Rule, read_table, warn_of_typos

AGE = Column("age", "age")
LENGTH = Column("length", "positive", unit="mm")
WEIGHT = Column("weight", "positive", unit="g")
COUNT = Column("count", "count")
DATE = Column("date", "date")

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, **options):
        path = tmp_path / "fish.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, **options)

    return read


@pytest.fixture
def refusal(read):
    def refusal(*arguments, **options):
        with pytest.raises(InputError) as error:
            read(*arguments, **options)
        return str(error.value)

    return refusal


@pytest.mark.parametrize(
    ("header", "column", "written", "expected", "unit"),
    [
        ("TL (mm)", LENGTH, 250, 250, "mm"),
        ("Total Length [in.]", LENGTH, 10, 254, "in"),
        ("ForkLengthCm", LENGTH, 2, 20, "cm"),
        ("length in inches", LENGTH, 1, 25.4, "in"),
        ("Length (total; mm)", LENGTH, 3, 3, "mm"),
        ("mean_length_mm", LENGTH, 3, 3, "mm"),
        ("Wt_g", WEIGHT, 5, 5, "g"),
        ("Weight (lbs)", WEIGHT, 1, 453.59237, "lb"),
        ("Area (acres)", Column("area", unit="ha"), 1, 0.40468564, "acre"),
        ("area sq ft", Column("area", unit="m2"), 100, 9.290304, "ft2"),
        ("Temp (°F)", Column("temperature", unit="C"), 212, 100, "F"),
        ("energy_cal_g", Column("energy", unit="J/g"), 1000, 4184, "cal/g"),
        ("Biomass (lb/acre)", Column("biomass", unit="kg/ha"), 1, 1.1208512, "lb/acre"),
        ("biomass g m-2", Column("biomass", unit="kg/ha"), 1, 10, "g/m2"),
        ("density_per_m2", Column("density", unit="1/ha"), 1, 10_000, "1/m2"),
        ("catch_kt", Column("catch"), 15.9, 15.9, "kt"),
        ("Age (days)", AGE, 73, 0.2, "d"),
        ("Percent", Column("share", "share"), 25, 0.25, "%"),
        ("share (%)", Column("share", "share"), 0.5, 0.005, "%"),
    ],
)
def test_headers_are_recognised_and_converted(read, header, column, written, expected, unit):
    table = read(f"site,{header}\nA,{written}\n", column)
    assert table[column.role][0] == pytest.approx(expected)
    assert (table.units, table.headers) == ({column.role: unit}, {column.role: header})
    assert table.unused == ("site",)


def test_a_name_that_only_looks_like_a_unit_is_another_column(read):
    table = read("age_min,age,n_days,n\n1,2,3,4\n", AGE, COUNT)
    assert (table["age"][0], table["count"][0]) == (2, 4)


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read, tmp_path):
    text = "Spring netting\nCrew: A, B\n\nAge,Count\n1,5\n\n2,3\nTotal,8\n\nCounts are from one net"
    with pytest.warns(TrophicWarning, match="Left out row"):
        table = read(text, AGE, COUNT)
    assert table.frame["count"].to_dict() == {5: 5, 7: 3}
    assert table.record().left_out == [(8, "a totals row"), (10, "a note")]
    assert table.sha256 == hashlib.sha256(text.encode()).hexdigest()


def test_an_unlabelled_sum_and_a_repeated_header_are_not_data(read):
    with pytest.warns(TrophicWarning):
        table = read("site,count\na,5\nsite,count\nb,3\n,8\n", COUNT)
    assert table.left_out == ((3, "repeats the header"), (5, "a totals row"))


def test_units_may_stand_in_a_row_below_the_header(read):
    table = read("Length,weight_kg,age\n(cm),kg,-\n20,1,3\n", LENGTH, WEIGHT, AGE)
    assert table.frame.values.tolist() == [[200, 1000, 3, False]]


def test_rows_pasted_in_another_encoding_do_not_garble_the_rest(read):
    with pytest.warns(TrophicWarning, match="not UTF-8"):
        table = read("site\ndoré\n".encode() + "doré\n".encode("cp1252"), Column("site", "text"))
    assert table["site"].tolist() == ["doré", "doré"]


def test_plus_groups_and_labels(read):
    table = read("Species,Age\n Lake  TROUT ,8+\nlake-trout,2\n", Column("species", "label"), AGE)
    assert table.frame.values.tolist() == [["lake_trout", 8, True], ["lake_trout", 2, False]]


@pytest.mark.parametrize("blank", ["", "NA", "n/a", ".", " ", "#N/A"])
def test_a_blank_is_refused_dropped_or_kept(read, refusal, blank):
    text = f"id,count\n1,4\n2,{blank}\n"
    assert "row 3, column 'count': There is no value." in refusal(text, COUNT)
    assert np.isnan(read(text, Column("count", "count", missing="keep"))["count"][1])
    with pytest.warns(TrophicWarning, match="Left out row 3: no count"):
        assert len(read(text, Column("count", "count", missing="drop"))) == 1


def test_everything_wrong_is_refused_in_one_pass(refusal):
    rule = Rule("marks", lambda f: f["marks"] > f["count"], "{marks} is more than {count}.")
    columns = COUNT, Column("marks", "count"), Column("share", "share")
    text = "count,marks,share\n-3,0,0.1\n2,5,0.2\n4,1,35\n2.5,x,0\n"
    message = refusal(text, *columns, rules=[rule])
    for part in (
        "fish.csv, row 2, column 'count': '-3' is negative",
        "row 3, column 'marks': 5 is more than 2.",
        "row 4, column 'share': '35' is above 1. Give shares from 0 to 1, or put % in the header",
        "row 5, column 'count': '2.5' is not a whole number",
        "row 5, column 'marks': 'x' is not a number",
    ):
        assert part in message


@pytest.mark.parametrize(
    ("text", "column", "cause", "fix"),
    [
        ("Length\n200\n", LENGTH, "gives no unit", '--column "length=Length (UNIT)"'),
        ("Length (g)\n200\n", LENGTH, "not a unit that converts to mm", "Put the unit"),
        ("TL (mm),FL (mm)\n2,1\n", LENGTH, "could each be the length", '"length=TL (mm)"'),
        ("age,age\n2,1\n", AGE, "2 columns are headed", "Rename"),
        ("lenght_mm\n2\n", LENGTH, "no length column", '"length=lenght_mm"'),
        ("date\n03/04/2021\n", DATE, "day or the month first", "--dates dmy"),
        ("date\n31/02/2021\n", DATE, "is not a date", "2021-06-15"),
        ("id;weight_g\n1;1,234\n", WEIGHT, "decimals or thousands", "--decimal"),
        ("id,weight_g\n1,12,5\n", WEIGHT, "more cells than the header", "quotes"),
        ('age,note\n1,"6 in\n2,b\n3,c\n', AGE, "row 2: A cell runs on", "never closed"),
        ("age\n", AGE, "no rows of data", "right file"),
        ("\n \n", AGE, "empty", "Give a header"),
        ("age\ninf\n", AGE, "is not a number", "Write a number"),
        ("age\n99\n", Column("age", "age", maximum=60), "is above 60 yr", "Correct it"),
    ],
)
def test_a_refusal_names_the_cause_and_the_fix(refusal, text, column, cause, fix):
    message = refusal(text, column)
    assert cause in message and fix in message


def test_many_faults_in_one_column_are_counted_not_listed(refusal):
    message = refusal("count\n" + "-1\n" * 5000, COUNT)
    assert len(message.splitlines()) == 1 and "4,995 more" in message
    message = refusal("count\n" + "".join(f"-{i + 1}\n" for i in range(5000)), COUNT)
    assert len(message.splitlines()) == 11 and "4,985 more" in message


def test_options_settle_what_is_unclear(read):
    assert read("date\n03/04/2021\n", DATE, dates="dmy")["date"][0] == np.datetime64("2021-04-03")
    assert read("id;weight_g\n1;1,234\n", WEIGHT, decimal=",")["weight"][0] == 1.234
    assert read("Len,x\n2,1\n", LENGTH, mapping={"length": "len (cm)"})["length"][0] == 20
    assert read("TL (mm),FL (mm)\n2,1\n", LENGTH, mapping={"length": "FL"})["length"][0] == 1
    polish = read("site\nŁódź\n".encode("cp1250"), Column("site", "text"), encoding="cp1250")
    assert polish["site"][0] == "Łódź"


def test_other_cells_settle_what_is_unclear(read):
    assert read("date\n03/04/2021\n13/04/2021\n", DATE)["date"][0] == np.datetime64("2021-04-03")
    assert read("x;weight_g\n0,5;1,234\n", WEIGHT)["weight"][0] == 1.234
    assert read("x;weight_g\n0,5;1.234\n", WEIGHT)["weight"][0] == 1234
    assert read("x;count\n1;1.234\n", COUNT)["count"][0] == 1234
    assert read("weight_g\n12,5\n3,25\n", WEIGHT)["weight"].tolist() == [12.5, 3.25]


def test_a_choice_made_for_the_user_is_said_aloud(read):
    with pytest.warns(TrophicWarning, match="'1,234' is read as 1234"):
        read('id,weight_g\n1,"1,234"\n', WEIGHT)
    with pytest.warns(TrophicWarning, match="from 'length_mm', not 'FL_mm'"):
        read("length_mm,FL_mm\n2,1\n", LENGTH)
    with pytest.warns(TrophicWarning, match="windows-1252"):
        assert read("site\nBaie-Trinité\n".encode("cp1252"), Column("site", "text"))


def test_where_chooses_rows_before_they_are_checked(read, refusal):
    text = "Spp,Year,count\nLake Trout,2020,1\nCisco,2020,-1\nlake_trout,2021.0,3\nBurbot,2021,4\n"
    chosen = read(text, COUNT, where={"species": ["lake trout", "burbot"], "year": 2021})
    assert chosen.frame["count"].to_dict() == {4: 3, 5: 4}
    assert "Did you mean 'burbot'?" in refusal(text, COUNT, where={"Spp": "burbit"})
    assert "Did you mean 'year'?" in refusal(text, COUNT, where={"yaer": 2020})
    assert "No row has all" in refusal(text, COUNT, where={"spp": "cisco", "year": 2021})
    assert "Did you mean 'count'?" in refusal(text, COUNT, mapping={"cuont": "Year"})


def test_wide_tables(read, refusal):
    passes = Column("pass", "count")
    table = read("site,Pass 1,Pass 2,area\nA,9,4,100\n", rest=passes)
    assert (table.rest, table.unused) == (("pass_1", "pass_2"), ("site", "area"))
    assert read("a,b,c\n1,2,3\n", rest=passes, mapping={"pass": "c, a"}).rest == ("c", "a")
    histories = read("id,colour,1998,1999\n7,red,1,0\n", rest=Column("occasion", "flag"))
    assert histories.frame.to_dict("list") == {"1998": [True], "1999": [False]}
    diet = read("% Crayfish,insects_pct\n25,75\n", rest=Column("prey", "share"))
    assert diet.frame.to_dict("list") == {"crayfish": [0.25], "insects": [0.75]}
    assert "no pass columns" in refusal("site\nA\n", rest=passes)


def test_a_dataframe_keeps_its_row_labels_and_types():
    frame = pd.DataFrame(
        {
            "Age": pd.array([1, None, 3], "Int64"),
            "TL (cm)": [1.234, 2.0, 3.0],
            "date": [datetime.date(2021, 6, 1)] * 3,
            "sex": pd.Categorical(["F", "M", "M"]),
        },
        index=[10, 20, 30],
    )
    with pytest.raises(InputError, match="DataFrame, row 20, column 'Age'"):
        read_table(frame, [AGE])
    table = read_table(frame.dropna(), [AGE, LENGTH, DATE])
    assert table.frame["length"].to_dict() == {10: pytest.approx(12.34), 30: 30}
    assert table.sha256 != read_table(frame[:1], [AGE]).sha256
    assert read_table(frame.dropna().set_index("Age"), [AGE])["age"].tolist() == [1, 3]
    older = table.subset(table["age"] > 1, "too young")
    with pytest.warns(TrophicWarning, match="row 10: too young"):
        again = read_table(older, [Column("sex", "label")])
    assert again.frame["sex"].to_dict() == {30: "m"} and again.left_out == ((10, "too young"),)


def test_a_slipped_decimal_point_is_warned_about_by_row():
    rng = np.random.default_rng(1)
    length = rng.uniform(4, 20, 200).round(1)
    weight = 0.2 * length**3 * rng.lognormal(0, 0.15, 200)
    frame = pd.DataFrame({"length_in": length, "weight_g": weight})
    assert warn_of_typos(read_table(frame, [LENGTH, WEIGHT]), "weight", "length") == []
    frame.loc[17, "weight_g"] *= 10
    with pytest.warns(TrophicWarning, match=rf"row 17.*times too large.*{length[17]:g} in"):
        assert warn_of_typos(read_table(frame, [LENGTH, WEIGHT]), "weight", "length") == [17]
