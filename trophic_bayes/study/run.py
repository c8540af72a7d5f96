"""A study: load and check it, then run its stages in order."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from trophic_bayes.analyses.base import Outcome, Stage
from trophic_bayes.analyses.uncertainty.variance_decomposition import inputs_group
from trophic_bayes.core.draws import SAMPLE_DIMS
from trophic_bayes.core.errors import InputError, Serious, TrophicError, collect_warnings, warn
from trophic_bayes.core.findings import Answer, Findings
from trophic_bayes.core.inputs import Inputs
from trophic_bayes.core.memory import release_freed
from trophic_bayes.core.progress import Progress, silent
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.core.schema import validate
from trophic_bayes.core.wording import listing
from trophic_bayes.ecosystem.readers import completion, surveys, unread
from trophic_bayes.ecosystem.readers.context import Context, Preparation
from trophic_bayes.inference import Fit, fit_surveys
from trophic_bayes.inference.ages import with_numbers_at_age
from trophic_bayes.study import library, storage
from trophic_bayes.study.results import Results
from trophic_bayes.study.spec import Sampling, StudySpec


@dataclass(frozen=True, repr=False)
class Study:
    """A study whose file and tables have been read and checked. Make one with `Study.load`.

    Examples
    --------
    >>> Study.load("smith-mountain-lake-1999").title
    'Smith Mountain Lake: the 1999 point calculation'
    """

    _spec: StudySpec
    _prepared: Preparation
    _stages: Mapping[str, Stage]
    _warnings: list[str]

    @classmethod
    def load(cls, study: str | os.PathLike[str]) -> Study:
        """Read a study, given the path of its TOML file or a bundled name. Nothing is sampled."""
        path = library.locate(study)
        return cls._prepare(library.parse(path), path.parent, str(path))

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Study:
        """Read a study from what its TOML file would hold. Tables are found from `folder`."""
        return cls._prepare(dict(settings), Path(folder), "the study")

    @classmethod
    def _prepare(cls, settings: dict[str, Any], folder: Path, source: str) -> Study:
        spec = validate(StudySpec, settings, source=source)
        binned = completion.with_binned_stomachs(spec)
        study, stages = Preparation(spec=binned, source=source, folder=folder), {}
        with collect_warnings() as warnings:
            surveys.prepare_surveys(study)
            # With a survey or a table missing, analyses would only report what follows from that.
            whole = len(study.surveys) == len(spec.survey) and completion.complete(study)
            for key, analysis in spec.analyses.items() if whole else ():
                with study.gathering(key):
                    if stage := analysis.prepare(study):
                        stages[key] = stage
            if not study.problems:
                unread.check_keys(study, analysed=bool(stages))
        if not (study.problems or study.surveys or stages):
            fix = "Add a [[survey]], or a prey and a predator."
            study.refuse("", "This study has nothing to run.", fix)
        if study.problems:
            raise InputError(*dict.fromkeys(study.problems))
        return cls(spec, study, stages, warnings)

    @property
    def title(self) -> str:
        """The study's title, or failing that its file's name."""
        return self._spec.title or Path(self._prepared.source).stem

    @property
    def _content(self) -> tuple[object, ...]:
        """All that the results depend on, bar the seed and the libraries."""
        study = self._prepared
        parts = [part for survey in study.surveys.values() for part in survey.parts]
        hashes = [table.sha256 for part in parts for table in (part.table, *part.further_tables)]
        return self._spec.model_dump_json(), hashes, [table.sha256 for table in study.sources]

    def describe(self) -> str:
        """Say what the study holds, and what a run will do."""
        study = self._prepared
        lines = [
            f"survey {s.name}: {len(s.table):,} rows of {s.table.source}"
            for s in study.surveys.values()
        ]
        lines += dict.fromkeys(f"table: {s.rows:,} rows of {s.name}" for s in study.sources)
        for name, population in study.spec.population.items():
            roles = {"prey": population.is_prey, "predator": population.is_predator}
            if any(roles.values()):
                lines.append(f"{listing(role for role in roles if roles[role])}: {name}")
        lines += [f"analysis: {key}" for key in self._stages]
        return "\n".join([self.title, *(f"  {line}" for line in lines)])

    def run(
        self,
        *,
        seed: int | None = None,
        draws: int | None = None,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress = silent,
    ) -> Results:
        """Fit the surveys, and carry every draw through the analyses.

        `seed` and `draws`, the number in each chain, replace those of the study file.
        `scheduler` is the address of a Dask cluster, for long sweeps of scenarios.
        `progress` is called with the name of each step and the share of it that is done.
        """
        study, spec = self._prepared, self._spec
        changes = {
            key: value for key, value in {"seed": seed, "draws": draws}.items() if value is not None
        }
        sampling = validate(Sampling, spec.sampling.model_dump() | changes)
        sizes = {"chain": sampling.chains, "draw": sampling.draws}
        inputs, fit = Inputs(sampling.seed, sizes), None
        findings = Findings(warnings=self._warnings)
        groups: dict[str, xr.Dataset] = {}
        needed = len(self._stages) > 1 or any(e.value.survey for e in spec.entries(Quantity))
        apart = {n: s for n, s in study.surveys.items() if needed or n not in study.deferred}
        with collect_warnings() as warnings:
            if apart:
                fit = fit_surveys(
                    list(apart.values()),
                    priors=surveys.population_priors(spec),
                    total="abundance_uneven_catchability",
                    cores=cores,
                    progress=progress,
                    **sampling.model_dump(),
                )
                inputs.from_survey = partial(surveys.estimate_of, fit, study.source)
                findings += Findings(methods=fit.findings.methods)
            context = Context(
                spec=study.spec,
                surveys=apart,
                fit=fit,
                inputs=inputs,
                progress=progress,
                workers=None if scheduler else cores,
                scheduler=scheduler,
            )
            for key, stage in self._stages.items():
                progress(f"Working out [{key}]", 0.0)
                release_freed()
                try:
                    # Its matrices are small, and threads would only wait on one another.
                    with threadpool_limits(1, "blas"):
                        outcome = stage(context)
                except Exception as error:
                    if not (fit or context.results or groups):
                        raise
                    outcome = _failed(key, error)
                context.results |= {
                    f"{key}.{name}" if name in context.results else name: values
                    for name, values in outcome.draws.items()
                }
                groups |= outcome.extras
                findings += outcome.findings
                progress(f"Working out [{key}]", 1.0)
            if not findings.failures:
                unread.warn_of_unused(study, context)

        fit = fit and with_numbers_at_age(fit, context.numbers_at_age)
        findings += fit.findings if fit else Findings()
        findings += Findings(
            assumptions=list(inputs.assumptions.values()),
            sources=study.sources,
            warnings=warnings,
            citations=spec.citations,
        )
        if inputs.uncertain:
            groups["inputs"] = inputs_group(inputs.uncertain, fit)
        tree = storage.results_tree(
            _with_fit(context.results, fit) | groups,
            findings,
            title=self.title,
            seed=sampling.seed,
            study=spec.model_dump(mode="json", by_alias=True, exclude_none=True)
            | {"sampling": sampling.model_dump()},
            description=spec.description,
            simulated=spec.simulated,
        )
        return Results(tree, (lambda: fit.model) if fit else None)

    def __repr__(self) -> str:
        return f"<Study: {self.title}>"


def _failed(key: str, error: Exception) -> Outcome:
    """Say that a stage failed, so that those which finished can still be kept."""
    why = str(error) if isinstance(error, TrophicError) else f"{error!r}. This is a fault of ours."
    text = f"[{key}] could not be worked out, and is missing from these results. {why}"
    warn(Serious(text))
    return Outcome(findings=Findings(answers=[Answer(text=text)], failures=[key]))


def _with_fit(derived: Mapping[str, xr.DataArray], fit: Fit | None) -> dict[str, xr.Dataset]:
    """Put the analyses' draws, and then the surveys', in one posterior.

    A later variable or dimension whose name is taken gains a prefix, so that no labels mix.
    """
    groups = {name: node.to_dataset() for name, node in fit.tree.children.items()} if fit else {}
    fitted = groups.get("posterior", xr.Dataset()).data_vars
    arrays = dict(derived)
    arrays |= {f"survey.{name}" if name in derived else str(name): fitted[name] for name in fitted}
    labels: dict[str, list[Any] | None] = dict.fromkeys(arrays)
    for name, array in arrays.items():
        for dim in (str(dim) for dim in array.dims if dim not in SAMPLE_DIMS):
            own, new = array[dim].values.tolist(), dim
            while labels.setdefault(new, own) != own:
                new = f"{name}.{new}"
            array = array.rename({dim: new}) if new != dim else array
        arrays[name] = array.reset_coords(drop=True)
    return groups | {"posterior": xr.Dataset(arrays)}
