"""What a stage has to tell the reader, in a form that is stored with the draws."""

from __future__ import annotations

from typing import Literal

from trophic_bayes.core.charts import Chart, Stored


class TextTable(Stored):
    """A table for reading: every cell is already formatted."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""


class Answer(Stored):
    """A headline result in plain words. Answers open the report and the terminal output."""

    text: str
    detail: str = ""
    probability: float | None = None


class Section(Stored):
    """One topic of the results. A `headline` section's first table is printed in the terminal."""

    title: str
    text: list[str] = []
    tables: list[TextTable] = []
    charts: list[Chart] = []
    headline: bool = False


class Check(Stored):
    """A model set against its data, with a one-line verdict. `subject` names the survey."""

    subject: str
    verdict: str
    passed: bool
    statistic: str = ""
    p_value: float | None = None
    charts: list[Chart] = []
    tables: list[TextTable] = []


class Diagnostic(Stored):
    """How the sampling of one model went."""

    model: str
    converged: bool
    verdict: str
    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int
    retried: bool = False


class Assumption(Stored):
    """Something stated rather than measured: the prior of a fitted model, or a plain input."""

    name: str
    stated: str
    why: str = ""
    units: str = ""
    kind: Literal["prior", "uncertain", "fixed"] = "prior"


class Source(Stored):
    """A table that was read, and the rows of it that were left out, each with its reason."""

    name: str
    sha256: str
    rows: int
    left_out: list[tuple[int, str]] = []


class Findings(Stored):
    """Everything in a report but the draws. Add two to join them.

    Examples
    --------
    >>> (Findings(warnings=["few fish"]) + Findings(warnings=["few fish", "no age 1"])).warnings
    ['few fish', 'no age 1']
    """

    answers: list[Answer] = []
    sections: list[Section] = []
    checks: list[Check] = []
    diagnostics: list[Diagnostic] = []
    assumptions: list[Assumption] = []
    sources: list[Source] = []
    warnings: list[str] = []
    methods: list[str] = []
    citations: list[str] = []

    def __add__(self, other: Findings) -> Findings:
        joined = {}
        for field in Findings.model_fields:
            own = getattr(self, field)
            joined[field] = own + [item for item in getattr(other, field) if item not in own]
        return Findings(**joined)

    @property
    def charts(self) -> list[Chart]:
        """Every figure, in the order of the report."""
        parts: list[Section | Check] = [*self.sections, *self.checks]
        return [chart for part in parts for chart in part.charts]
