import numpy as np
import pandas as pd
import pytest

from benchmarks.stress import angling

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


@pytest.mark.parametrize(
    ("trout", "condition", "reading"),
    [(300_000, 80, "Both point to hunger"), (100, 80, "fish are thin"), (100, 99, "Neither")],
)
def test_condition_stands_beside_the_balance(lake, tmp_path, trout, condition, reading):
    length = np.linspace(300, 800, 60)
    weight = condition / 100 * 10**-5.681 * length**3.246 * np.resize([0.95, 1, 1.05], 60)
    pd.DataFrame({"length_mm": length, "weight_g": weight}).to_csv(
        tmp_path / "fish.csv", index=False
    )
    survey = {"method": "size-structure", "file": "fish.csv", "species": "lake trout"}
    found = lake({"abundance": trout}, survey=[survey | {"population": "trout"}]).run(draws=200)
    (section,) = [own for own in found._findings.sections if own.title.startswith("Condition")]
    ((name, weight, *_, said),) = section.tables[0].rows
    assert (name, float(weight.split()[0])) == ("Trout", pytest.approx(condition, abs=1))
    assert reading in said


def test_a_creel_takes_its_harvest_from_the_supply_draw_by_draw(lake, tmp_path):
    sample = angling.creel(np.random.default_rng(1))
    sample.table.to_csv(tmp_path / "creel.csv", index=False)
    survey = {"method": "creel", "file": "creel.csv", "name": "creel", **sample.options}
    harvest = {"fish": {"survey": "creel", "variable": "harvest"}, "from_age": 2}
    found = lake(kokanee={"harvest": harvest}, survey=[survey]).run(draws=200).posterior
    supply = found["harvested"].sel(prey="kokanee")
    assert np.corrcoef(found["harvest"].values.ravel(), supply.values.ravel())[0, 1] > 0.99
