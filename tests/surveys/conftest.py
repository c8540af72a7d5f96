import warnings
from dataclasses import dataclass

import numpy as np
import pytest

from trophic_bayes import TrophicWarning
from trophic_bayes.inference import Fit, fit_surveys


@dataclass
class Answer:
    """A converged fit, with short ways to ask about its first survey."""

    fit: Fit

    def __getitem__(self, name):
        return self.fit.survey(self.fit.surveys[0].name)[name]

    def median(self, name, **at):
        return self[name].sel(at).median(["chain", "draw"]).to_numpy()

    def interval(self, name, **at):
        return self[name].sel(at).quantile([0.025, 0.975], ["chain", "draw"]).to_numpy()

    def covers(self, name, value, **at):
        lower, upper = self.interval(name, **at)
        return bool(np.all((lower <= value) & (value <= upper)))

    def warns(self, words):
        return any(words in warning for warning in self.fit.findings.warnings)


@pytest.fixture(scope="session")
def answer():
    """Fit surveys at the default settings, and insist that they converge."""

    def run(*surveys):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TrophicWarning)
            fit = fit_surveys(surveys, seed=1, file_units=True, cache=False)
        assert fit.converged, fit.findings.diagnostics
        return Answer(fit)

    return run


@pytest.fixture(scope="session")
def classical():
    """Look up a survey's classical estimates of one quantity, by the start of a method's name."""

    def find(survey, name, method=""):
        return [c for c in survey.classical() if c.name == name and c.method.startswith(method)]

    return find
