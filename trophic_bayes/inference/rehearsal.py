"""Simulate a survey that has not been made, taking each posterior draw as the truth in turn."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from trophic_bayes.core.draws import Floats
from trophic_bayes.inference.graphs import evaluate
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
    drawn: dict[Any, Any] = {}
    for variable, unknown in builder.unknowns.items():
        size = (count, *unknown.shape())
        known = truth.get((unknown.owner, unknown.name))
        if known is not None and known.shape == size:
            drawn[variable] = known
            continue
        parents = evaluate(unknown.parents, drawn, count) if unknown.parents else []
        aligned = [p.reshape(count, *[1] * (len(size) - p.ndim), *p.shape[1:]) for p in parents]
        drawn[variable] = unknown.draw(rng, size, *aligned)
    return survey.simulate(seen_by(survey, named_draws(builder, drawn)), rng)
