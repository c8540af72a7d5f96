"""The cached kernels and PyMC's own route give one posterior, and one stands in for the other."""

import os
import subprocess
import sys

import numpy as np
import pytensor
import pytest
from pytensor.compile.mode import Mode

import trophic_bayes as tb
from trophic_bayes.inference import backends, ess_bulk, ess_tail, estimation, fit_surveys, joining
from trophic_bayes.inference.backends import cached, kernels, nuts
from trophic_bayes.inference.floors import with_fixed_floors
from trophic_bayes.inference.graphs import evaluate
from trophic_bayes.inference.modes import find_modes
from trophic_bayes.inference.sampling import build, sample
from trophic_bayes.surveys import methods

METHODS = {n: k for n, k in methods().items() if k.__module__.startswith("trophic_bayes.")}
COMPILED_BY_DEFAULT = ("length-weight", "mark-recapture", "removal")


def built(survey):
    parts = joining.named_apart([survey])[0].parts
    return build(parts, joining.stated_priors(parts, None))


def first_example(method):
    return next(iter(METHODS[method].examples().values()))


each_method = pytest.mark.parametrize(
    "method",
    [m if m in COMPILED_BY_DEFAULT else pytest.param(m, marks=pytest.mark.slow) for m in METHODS],
)


class Uncompiled(cached.CachedDensity):
    """The terms from which kernels would be compiled, added up in NumPy."""

    def __init__(self, builder):
        self.terms = []
        super().__init__(builder)

    def _load(self, term, *_):
        self.terms.append(term)
        return ()

    def heights(self, points):
        add_up = in_numpy(list(self._places), sum(self.terms))
        return [add_up(*self.split(point)) for point in points]


def in_numpy(inputs, output):
    return pytensor.function(inputs, output, mode=Mode("py", None))


def by_pymc(builder, unknowns):
    """Give the PyMC model's own log density at some draws of its random variables."""
    model = with_fixed_floors(builder)
    total = sum(term.sum() for term in model.logp(sum=False))  # NumPy adds at most 32 at once.
    logp = in_numpy([model.rvs_to_values[model[rv.name]] for rv in unknowns], total)
    transformed = [
        rv if transform is None else transform.forward(rv, *rv.owner.inputs)
        for rv in unknowns
        for transform in [model.rvs_to_transforms[model[rv.name]]]
    ]
    values = evaluate(transformed, unknowns, len(next(iter(unknowns.values()))))
    return np.array([logp(*own) for own in zip(*values, strict=True)])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of branches that are not taken
@pytest.mark.parametrize("method", METHODS)
def test_the_terms_of_every_form_add_up_to_the_log_density_of_the_pymc_model(method):
    for form, survey in METHODS[method].examples().items():
        builder = built(survey)
        density = Uncompiled(builder)
        points = np.array([density.start(seed) for seed in range(3)])
        expected = by_pymc(builder, density.unknowns(points))
        assert np.isfinite(expected).all(), form
        assert density.heights(points) == pytest.approx(expected, rel=1e-8), form


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@each_method
def test_compiled_kernels_have_the_height_and_slope_of_the_pymc_model(method):
    builder = built(first_example(method))
    density = cached.CachedDensity(builder)
    points = np.array([density.start(seed) for seed in range(3)])
    step = 1e-5 * density.jitter * np.random.default_rng(1).normal(size=points.shape)
    near = density.unknowns(np.concatenate([points, points + step, points - step]))
    here, ahead, behind = by_pymc(builder, near).reshape(3, -1)
    heights, slopes = zip(*map(density, points), strict=True)
    assert heights == pytest.approx(here, rel=1e-8)
    assert (slopes * step).sum(axis=1) == pytest.approx((ahead - behind) / 2, rel=1e-3)


@each_method
def test_both_samplers_reach_the_same_posterior(method, monkeypatch):
    """Each run has the same share below a quantile of the two, within Monte Carlo error."""
    builder, runs = built(first_example(method)), []
    for backend in backends.SAMPLERS:
        monkeypatch.setenv(backends.VARIABLE, backend)
        sampled = sample(builder, method, np.random.default_rng(1), draws=1000, chains=2, cores=1)
        assert sampled.backend == backend
        runs.append(np.dstack([v.reshape(2, 1000, -1) for v in sampled.unknowns.values()]))
    fast, public = (run[..., np.ptp(runs[0], axis=(0, 1)) > 0] for run in runs)
    for share, ess in ((0.05, ess_tail), (0.5, ess_bulk), (0.95, ess_tail)):
        assert min(ess(fast).min(), ess(public).min()) > 200
        cut = np.quantile([fast, public], share, axis=(0, 1, 2))
        gap = (public < cut).mean(axis=(0, 1)) - (fast < cut).mean(axis=(0, 1))
        counts = [np.minimum(ess(run), 2000) for run in (fast, public)]
        error = np.sqrt(share * (1 - share) * (1 / counts[0] + 1 / counts[1]))
        assert np.abs(gap / error).max() < 4.5


@pytest.fixture(scope="module")
def public():
    """One model with a floor, compiled by PyMC."""
    return backends.compiled(built(first_example("mark-recapture")), backends.PYMC)


@pytest.fixture
def tags(public, monkeypatch):
    """That model's survey, which the public route need not compile again."""
    compiled = backends.compiled

    def reusing(builder, backend):
        if backend != backends.PYMC:
            return compiled(builder, backend)
        vars(builder).update(vars(public._builder))
        return public

    monkeypatch.setattr(backends, "compiled", reusing)
    return first_example("mark-recapture")


def test_both_start_alike_and_climb_to_the_same_peak():
    builder, found = built(first_example("removal")), []
    for backend in backends.SAMPLERS:
        density = backends.compiled(builder, backend)
        (peak,) = find_modes(density, np.random.default_rng(1))
        found.append(np.array([*density.unknowns(np.stack([density.origin, peak])).values()]))
    assert found[0] == pytest.approx(found[1], rel=1e-3)


def test_pymc_can_use_the_model_of_a_fit_with_a_floor(fit):
    model = fit(first_example("mark-recapture"), draws=50).model
    logp = pytensor.function(model.value_vars, model.logp(), mode=Mode("py", None))
    assert np.isfinite(logp(*[-5.0] * len(model.value_vars)))  # just above the number of fish seen


def test_the_backend_is_in_the_cache_key_and_the_methods(tags, fit, monkeypatch, tmp_path):
    fit(tags, draws=50, chains=1)  # compiled before the cache is moved
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(tmp_path))
    for backend, words in (("", "nutpie's No-U-Turn"), (" PyMC", "PyMC's No-U-Turn")):
        monkeypatch.setenv(backends.VARIABLE, backend)
        assert words in fit(tags, draws=50, chains=1, cache=True).findings.methods[-1]
    monkeypatch.setattr(estimation, "estimate", None)
    assert words in fit(tags, draws=50, chains=1, cache=True).findings.methods[-1]


class Panic(BaseException):
    """As Rust raises."""


@pytest.mark.parametrize(
    ("module", "name", "error"),
    [
        (kernels, "kernel", AttributeError("no _reduce")),
        (nuts, "run_nuts", RuntimeError("no sampler")),
        (nuts, "run_nuts", Panic("out of bounds")),
    ],
)
def test_pymc_takes_over_with_a_warning(tags, fit, monkeypatch, tmp_path, module, name, error):
    def broken(*arguments, **options):
        raise error

    monkeypatch.setattr(module, name, broken)
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(tmp_path))
    with pytest.warns(tb.TrophicWarning) as shown:
        found = fit_surveys([tags], seed=1, draws=50, chains=1)
    assert f"{error}), so PyMC's own was used" in str(shown[0].message)
    assert str(shown[0].message) in found.findings.warnings
    assert "PyMC's No-U-Turn" in found.findings.methods[-1]
    assert not list(tmp_path.glob("fits/*"))
    monkeypatch.setenv(backends.VARIABLE, "pymc")
    assert fit(tags, draws=50, chains=1).tree.identical(found.tree)


def test_impossible_data_are_not_blamed_on_the_backend(fit, monkeypatch):
    monkeypatch.setattr(cached.CachedDensity, "start", lambda self, seed: self.origin * np.nan)
    with pytest.raises(tb.TrophicError, match="found no values that make these data possible"):
        fit(first_example("mark-recapture"))


def test_ctrl_c_stops_pymc_too(tags, fit, monkeypatch):
    def interrupt(step, done):
        if step.startswith("Sampling"):
            seen.append(done)
            raise KeyboardInterrupt

    seen = []
    monkeypatch.setenv(backends.VARIABLE, "pymc")
    with pytest.raises(KeyboardInterrupt):
        fit(tags, progress=interrupt)
    assert len(seen) == 1


def test_a_wrong_backend_is_refused(fit, monkeypatch):
    monkeypatch.setenv(backends.VARIABLE, "stan")
    with pytest.raises(tb.InputError, match=r"TROPHIC_BAYES_BACKEND.*no backend 'stan'.*'pymc'"):
        fit(first_example("mark-recapture"))


WITHOUT_NUTPIE = """
import os, sys
import trophic_bayes as tb
from trophic_bayes.inference import fit_surveys

survey = next(iter(tb.MarkRecapture.examples().values()))
chosen = fit_surveys([survey], seed=1, draws=100, chains=1, cache=False)
private = [f"trophic_bayes.inference.backends.{n}" for n in ("kernels", "nuts", "special")]
assert not {"nutpie", *private} & set(sys.modules)

del os.environ["TROPHIC_BAYES_BACKEND"]
sys.modules["nutpie"] = None
forced = fit_surveys([survey], seed=1, draws=100, chains=1, cache=False)
assert forced.tree.identical(chosen.tree)
print(*(w for w in forced.findings.warnings if "sampler" in w))
"""


def test_pymc_needs_no_private_module_no_nutpie_and_no_c_compiler():
    settings = {backends.VARIABLE: "pymc", "PYTENSOR_FLAGS": "cxx=", "PATH": ""}
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_NUTPIE],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith("The fast sampler failed (ModuleNotFoundError"), done.stderr
