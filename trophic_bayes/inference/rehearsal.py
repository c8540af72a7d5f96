"""Simulate a survey that has not been made, taking each posterior draw as the truth in turn."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from trophic_bayes.core.draws import Floats
from trophic_bayes.inference.density import draw_prior
from trophic_bayes.inference.joining import stated_priors
from trophic_bayes.inference.sampling import build, named_draws, seen_by
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.parameters import Owner


def rehearse(
    survey: Survey, truth: Mapping[tuple[Owner, str], Floats], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Simulate the survey's responses once for each draw of `truth`.

    Parameters that `truth` does not hold come from their priors, and random effects, such as
    those of new years, from the distributions that the parameters imply.
    """
    builder = build([survey], stated_priors([survey], None))
    count = len(next(iter(truth.values())))
    known = {}
    for variable, unknown in builder.unknowns.items():
        values = truth.get((unknown.owner, unknown.name))
        if values is not None and values.shape == (count, *unknown.shape()):
            known[variable] = values
    drawn = draw_prior(builder, count, rng, known)
    return survey.simulate(seen_by(survey, named_draws(builder, drawn)), rng)
