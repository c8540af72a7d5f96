"""Selection curves from the catches of several meshes that were fished together."""

from __future__ import annotations

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Line, Panel, Points, spread
from trophic_bayes.core.errors import InputError, Problem, Serious
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.surveys import checking, gillnets
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Survey, SurveyOptions
from trophic_bayes.surveys.method.gillnet_selectivity import layout, model
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, Tally
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.tallies import fish_in_rows

_CLASS_WIDTH = 0.02  # as a share of length
_MOST_MESHES, _MOST_PANELS = 40, 11
# Few fishes are this many times as long as the stretched mesh that holds them best, or this few.
_SLENDER, _DEEP = 6.5, 1.5


class GillnetSelectivity(Survey):
    """Estimate the lengths that each mesh of a gill net catches best.

    Each row is a fish with its mesh, or a `count` of them. Or there is a column for each mesh.

    Examples
    --------
    >>> catch = {"length_cm": [20, 24, 28], "50 mm": [30, 12, 1], "64 mm": [2, 15, 11]}
    >>> GillnetSelectivity(pd.DataFrame(catch)).mesh.tolist()
    [50.0, 64.0]
    """

    equations = model
    method = "gillnet-selectivity"
    columns = (
        Column("length", "positive", unit="mm", missing="drop", description="Length, or its class"),
        Column(
            "mesh",
            "positive",
            unit="mm",
            aliases=[
                "mesh_size",
                "stretch_mesh",
                "stretched_mesh",
                "bar_mesh",
                "mesh_bar",
                "panel",
            ],
            missing="drop",
            description="Size of the mesh",
        ),
        Column("count", "count", required=False, description="Fish in the row"),
        Column("effort", "positive", required=False, description="That mesh's total effort"),
    )
    tally = Tally("count", ["length", "mesh"])
    scale_free = ("mm",)
    statistic = "Freeman-Tukey statistic of catch by length and mesh"
    misfit = "Check each mesh's `effort`, or try another `form`."
    citations = (
        "Millar, R. B., and R. Holst. 1997. Estimation of gillnet and hook selectivity using "
        "log-linear models. ICES Journal of Marine Science 54:471-477.",
    )

    class Options(SurveyOptions):
        form: gillnets.Form = key("The shape of a mesh's curve.", "", "lognormal")
        tangling: bool = key("Let a mesh also catch a few fish of any length.", "", False)
        compare: bool = key("Also compare the forms by LOO.", "", False)
        bar: bool = key("Meshes are measured knot to knot, so double them.", "", False)
        effort: str | None = key(
            "The effort of each mesh from the smallest, with commas between them.", "", None
        )
        mesh_unit: Literal["mm", "cm", "in"] | None = key(
            "The unit of meshes that head columns as bare numbers.", "", None
        )

    def arrange(self, request: Request) -> Request:
        if not request.find(self.columns[1]):
            return layout.by_row(request, self.options.mesh_unit)
        if self.options.mesh_unit:
            fix = 'For a column of meshes, use --column "mesh=HEADER (UNIT)".'
            raise InputError(Problem("`mesh_unit` is for a column for each mesh.", fix, self.name))
        return request

    def read(self, table: Table) -> None:
        sizes, mesh = np.unique(table["mesh"], return_inverse=True)
        self.fish, length = fish_in_rows(table), table["length"]
        if not 2 <= len(np.unique(mesh[self.fish > 0])) <= len(sizes) <= _MOST_MESHES:
            message = f"Selectivity needs the catches of 2 to {_MOST_MESHES} meshes."
            raise self.refuse(message, "Check this column, and `where`.", "mesh")
        self.mesh, effort = sizes * (1 + self.options.bar), self._effort(table, mesh)
        self.effort = effort / effort.sum()
        at = np.floor(np.log(length / length[self.fish > 0].min()) / _CLASS_WIDTH + 1e-6)
        at = np.unique(at, return_inverse=True)[1]
        counts = np.zeros((at.max() + 1, len(sizes)), dtype=int)
        np.add.at(counts, (at, mesh), self.fish)
        some = counts.any(axis=1)
        self.observed = {"count": counts[some]}
        self.totals = counts[some].sum(axis=1)
        self.length = np.bincount(at, self.fish * length)[some] / self.totals
        if len(self.length) < 3:
            raise self.refuse("Selectivity needs fish of three lengths or more.", role="length")
        self.log_ratio = np.log(length / self.mesh[mesh])
        self.typical_ratio = float(np.exp(np.average(self.log_ratio, weights=self.fish)))

    def _effort(self, table: Table, mesh: np.ndarray) -> np.ndarray:
        meshes, stated = mesh.max() + 1, self.options.effort
        if "effort" in table:
            each = table.frame["effort"].groupby(mesh)
            if stated or each.nunique().max() > 1:
                fix = "Give its total in every row, or `ignore` this column and use `effort`."
                raise self.refuse("A mesh has more than one effort.", fix, "effort")
            return each.first().to_numpy(float)
        effort = pd.to_numeric(stated.split(",") if stated else [1] * meshes, errors="coerce")
        if len(effort) != meshes or not np.all(np.isfinite(effort) & (effort > 0)):
            fix = f"List one for each mesh from the smallest, as in {','.join('1' * meshes)}."
            raise self.refuse(f"`effort` needs {meshes} numbers above zero.", fix)
        return np.asarray(effort, float)

    def contrast(self) -> pd.DataFrame:
        # Groups of unlike lengths can share their curves, so compare them within lengths.
        trend = np.vander(np.log(self.table["length"]), 3) * np.sqrt(self.fish)[:, None]
        best = np.linalg.lstsq(trend, self.log_ratio * np.sqrt(self.fish))[0]
        residual = self.log_ratio - np.polyval(best, np.log(self.table["length"]))
        return scores(self.table, residual, self.fish)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        share = draws["alpha"] / draws["alpha"].sum(axis=2, keepdims=True)
        return checking.freeman_tukey(observed["count"], share * self.totals[:, None])

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        best, gang = draws["length_to_mesh"][:, None] * self.mesh, draws["catch"].sum(axis=2)
        meshes, lengths = {"mesh": self.mesh.round(6)}, {"length": self.length.round(6)}
        gang = gang / gang.max(axis=1, keepdims=True)
        return [
            Derived("best_length", best, self.unit("mm"), "Best-caught length", meshes, False),
            Derived("selectivity", gang, "1", "Selectivity of the whole gang", lengths, False),
        ]

    def _select(self, tangling: bool) -> tuple[np.ndarray, np.ndarray, float, int]:
        """Fit by maximum likelihood, with equal fishing power: estimates, SEs, deviance and df."""
        from scipy.optimize import least_squares
        from scipy.special import kl_div

        counts, relative = self.observed["count"], self.mesh / np.exp(np.log(self.mesh).mean())

        def expected(logs: np.ndarray) -> np.ndarray:
            ratio = self.length[:, None] / self.mesh / np.exp(logs[0])
            curve = np.exp(gillnets.log_bell(self.options.form, ratio, np.exp(logs[1]), relative))
            curve += (1 - curve) * np.exp(np.where(ratio > 1, *logs[2:])) if tangling else 1e-200
            return curve * self.effort * (self.totals / (curve @ self.effort))[:, None]

        def residuals(logs: np.ndarray) -> np.ndarray:
            mean = expected(logs)
            return (np.sign(counts - mean) * np.sqrt(2 * kl_div(counts, mean).clip(0))).ravel()

        start = np.log([self.typical_ratio, 0.15, *[0.05, 0.005] * tangling])
        best = least_squares(residuals, start, bounds=(-15, 15))
        df = max(int(np.sum(expected(best.x) > 0.1)) - len(counts) - len(start), 1)
        variance = np.diag(np.linalg.pinv(best.jac.T @ best.jac)) * max(2 * best.cost / df, 1)
        return np.exp(best.x), np.exp(best.x) * np.sqrt(np.abs(variance)), 2 * best.cost, df

    def classical(self) -> list[Classical]:
        (ratio, width, *_), se, *_ = self._select(self.options.tangling)
        method, one = "SELECT, with equal fishing power", self.options.form != "two-peaked"
        # Power in proportion to mesh would move the peak by the first slack.
        slack = ratio * (width**2 if one else width)
        return [
            Classical("length_to_mesh", method, ratio, se[0], slack=slack),
            Classical("spread", method, width, se[1], tested=False),
        ]

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        """Look for tangled fish, which overdispersion and a wider bell would otherwise hide."""
        from scipy.stats import f

        if self.options.tangling or self.options.form == "two-peaked":
            return []
        (plain, _, before, _), (best, _, after, df) = self._select(False), self._select(True)
        p = float(f.sf((before - after) / 2 / max(after / df, 1), 2, df))
        doubtful = (
            "Many fish were tangled in meshes that do not fit them. To allow for that, set "
            f"`tangling`, which moves the plain `length_to_mesh` from {plain[0]:.3g} to "
            f"{best[0]:.3g}. Without it, a correction for these nets overstates the large fish."
        )
        fine, name = "There is no sign of tangled fish.", "fall in deviance with tangling"
        return [checking.judge(self.title, name, p, fine, doubtful, serious=True)]

    def cautions(self, draws: Arrays) -> list[str]:
        found, ratio = [], np.median(draws["length_to_mesh"])
        if not self.options.bar and (
            ratio > _SLENDER or "bar" in self.table.headers["mesh"].lower()
        ):
            found.append(
                "The meshes look like bar measure, so `length_to_mesh` is twice that of a "
                "stretched mesh. If so, set `bar`. The curves are the same either way."
            )
        if not _DEEP < ratio < 2 * _SLENDER:
            found.append(f"Few fish are {ratio:.2g} times their mesh. Check the units of both.")
        if np.median(draws["panel_sd"]) > 0.5:
            found.append("Some meshes caught far more than others would. Check their `effort`.")
        share = self.observed["count"] / self.totals[:, None]
        rise = np.cov(np.log(self.length), share @ np.log(self.mesh), fweights=self.totals)
        if rise[0, 1] < 2 * np.sqrt(rise[0, 0] * np.log(self.mesh).var() / self.totals.sum()):
            found.append(
                Serious("Longer fish did not come from larger meshes, so no curve can be told.")
            )
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        unit, gang = self.unit("mm"), draws["catch"].sum(axis=2)
        peak, x_label = gang.max(axis=1, keepdims=True), f"Length ({unit})"
        each = np.median(draws["catch"] / peak[:, :, None], axis=0).T
        curves: list[Any] = [Line(x=self.length, **spread(gang / peak), label="Whole gang")]
        curves += [Line(x=self.length, y=y, label="Each mesh", dashed=True) for y in each]
        panels = [Panel(marks=curves, x_label=x_label, y_label="Selectivity")]
        for i, mesh in enumerate(self.mesh[:_MOST_PANELS]):
            marks: list[Any] = [
                Line(x=self.length, **spread(replicates["count"][:, :, i]), label="Simulated"),
                Points(
                    x=self.length, y=self.observed["count"][:, i], label="Observed", role="data"
                ),
            ]
            title = f"Mesh of {mesh:.4g} {unit}"
            panels.append(Panel(marks=marks, x_label=x_label, y_label="Fish", title=title))
        return panels

    def alternatives(self) -> dict[str, dict[str, Any]]:
        if not self.options.compare:
            return {}
        forms = [(form, self.options.tangling) for form in get_args(gillnets.Form)]
        return {
            form + " with tangling" * on: {"form": form, "tangling": on, "compare": False}
            for form, on in [*forms, (self.options.form, not self.options.tangling)]
        }

    def describe(self) -> str:
        effort = "as stated" if np.ptp(self.effort) else "equal"
        floors = ", and floors for tangled fish" * self.options.tangling
        return (
            f"The {self.totals.sum():,} fish of each length class were Dirichlet-multinomial among "
            f"{len(self.mesh)} meshes (Millar and Holst 1997), with {self.options.form} curves "
            f"whose peaks were proportional to mesh size{floors}. Effort was {effort}, "
            "and fishing power could differ among meshes."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        length, mesh = (a.ravel() for a in np.meshgrid(np.arange(150, 450, 15), [50, 64, 76, 89]))
        count = rng.poisson(40 * np.exp(-(np.log(length / mesh / 4) ** 2) / 0.03) + 0.2)
        catch = pd.DataFrame({"length_mm": length, "mesh_mm": mesh, "count": count})
        return {
            "lognormal": cls(catch),
            "with tangling": cls(catch, tangling=True),
            "two-peaked": cls(catch, form="two-peaked"),
        }
