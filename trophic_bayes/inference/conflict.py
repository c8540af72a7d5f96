"""Find out whether the surveys of a joint model tell the same story."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import xarray as xr
from scipy.stats import chi2

from trophic_bayes.core.charts import Chart, Panel, density
from trophic_bayes.core.draws import Floats, stream
from trophic_bayes.core.findings import Check, TextTable
from trophic_bayes.core.wording import estimate, plain, sentence
from trophic_bayes.inference.joining import shared
from trophic_bayes.inference.sampling import Named, build, named_draws, sample
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.builder import Builder
from trophic_bayes.surveys.parameters import Owner, Parameter
from trophic_bayes.surveys.unknowns import LINKS

_CONFLICT = 0.01
_DRAWS, _CHAINS = 500, 2


def conflict_checks(
    parts: Sequence[Survey], joint: Builder, seed: int, cores: int | None
) -> list[Check]:
    """Fit each survey alone, and compare every pair on each topic that they share."""
    alone: dict[str, Named] = {}

    def fitted(part: Survey) -> Named:
        if part.name not in alone:
            builder = build([other for other in parts if other.name == part.name], joint.stated)
            rng = stream(seed, "alone", part.name)
            sampled = sample(
                builder,
                part.name,
                rng,
                draws=_DRAWS,
                chains=_CHAINS,
                cores=cores,
                retry=False,
            )
            alone[part.name] = named_draws(builder, sampled.unknowns)
        return alone[part.name]

    checks = []
    for one, other in combinations(parts, 2):
        if one.name == other.name or one.group != other.group or one.takes_from or other.takes_from:
            continue
        topics: dict[tuple[Owner, str], list[Parameter]] = {}
        for (owner, name), parameter in shared(one).items():
            variable = joint.variables[owner].get(name)
            free = variable is not None and not variable.dims and variable.tensor in joint.unknowns
            if free and parameter.summary and (owner, name) in shared(other):
                topics.setdefault((owner, parameter.topic or ""), []).append(parameter)
        for (owner, topic), parameters in topics.items():
            draws = {part.name: fitted(part)[owner] for part in (one, other)}
            checks.append(_compare(owner, topic, parameters, draws))
    return checks


def _compare(
    owner: Owner, topic: str, parameters: list[Parameter], draws: dict[str, dict[str, Floats]]
) -> Check:
    first, second = (
        np.stack([LINKS[p.domain][2](own[p.name]) for p in parameters], axis=1)
        for own in draws.values()
    )
    gap = first - second
    distance = gap.mean(0) @ np.linalg.pinv(np.atleast_2d(np.cov(gap.T))) @ gap.mean(0)
    p = float(chi2.sf(distance, len(parameters)))

    both = " and ".join(draws)
    about = topic + (f" of {plain(owner.name)}" if owner.name else "")
    about += f" ({owner.group})" if owner.group else ""
    worst = parameters[int(np.argmax(np.abs(gap.mean(0)) / gap.std(0)))].name
    apart = " against ".join(estimate(_as_draws(own[worst])) for own in draws.values())
    title = f"{sentence(about)}, from {both} alone"
    table = TextTable(
        title=title,
        header=["Quantity", *draws],
        rows=[
            [q.name, *(estimate(_as_draws(own[q.name])) for own in draws.values())]
            for q in parameters
        ],
    )
    panels = [
        Panel(marks=[density(own[q.name], name) for name, own in draws.items()], x_label=q.label)
        for q in parameters
    ]
    name = "-".join(filter(None, ("agreement", owner.name, owner.group, topic, *draws)))
    return Check(
        subject=both,
        passed=p >= _CONFLICT,
        verdict=f"{both} agree about {about}."
        if p >= _CONFLICT
        else f"{both} conflict about {about}: alone, they put {worst} at {apart}. "
        "The joint answer is a compromise, and its interval is too narrow.",
        statistic="distance between the separate posteriors",
        p_value=p,
        serious=True,
        tables=[table],
        charts=[Chart(name=name, title=title, alt=f"{title}.", panels=panels)],
    )


def _as_draws(values: Floats) -> xr.DataArray:
    return xr.DataArray(values, dims="draw")
