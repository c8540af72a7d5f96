"""Every likelihood, in floating point, against the same sums done with 60 digits.

The points lie as far out as the priors reach. A difference of two huge log-gammas once gave
mark-recapture a false mode at 4e18 fish.
"""

import warnings

import mpmath
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from scipy import stats

from trophic_bayes.inference.density import draw_prior
from trophic_bayes.inference.graphs import evaluate
from trophic_bayes.inference.joining import stated_priors
from trophic_bayes.inference.sampling import build
from trophic_bayes.surveys import likelihoods, methods

mpmath.mp.dps = 60
REACH = 6  # prior SDs
POINTS = 6


def _log(x):
    return mpmath.log(x) if x >= 0 else mpmath.nan


EXACT = {
    "Add": lambda *x: mpmath.fsum(x),
    "Mul": lambda *x: mpmath.fprod(x),
    "Sub": lambda a, b: a - b,
    "TrueDiv": lambda a, b: a / b if b else mpmath.nan,
    "Pow": lambda a, b: a**b,
    "Neg": lambda x: -x,
    "Abs": abs,
    "Sqr": lambda x: x * x,
    "Sqrt": mpmath.sqrt,
    "Reciprocal": lambda x: 1 / x,
    "Exp": mpmath.exp,
    "Expm1": mpmath.expm1,
    "Log": _log,
    "Log1p": lambda x: mpmath.log1p(x) if x >= -1 else mpmath.nan,
    "GammaLn": lambda x: mpmath.loggamma(x) if x > 0 else mpmath.nan,
    "Erf": mpmath.erf,
    "Erfc": mpmath.erfc,
    "Sin": mpmath.sin,
    "Cos": mpmath.cos,
    "Sigmoid": lambda x: 1 / (1 + mpmath.exp(-x)),
    "Softplus": lambda x: mpmath.log1p(mpmath.exp(x)),
    "Clip": lambda x, low, high: min(max(x, low), high),
    "Switch": lambda test, a, b: a if test else b,
    "Second": lambda _, x: x,
    "Cast": lambda x: x,
    "Identity": lambda x: x,
    **dict.fromkeys(["ScalarMaximum", "Maximum"], max),
    **dict.fromkeys(["ScalarMinimum", "Minimum"], min),
}


def digits(values):
    convert = np.frompyfunc(
        lambda x: x if isinstance(x, mpmath.mpf) else mpmath.mpf(float(x)), 1, 1
    )
    return np.asarray(convert(values), dtype=object)


def exactly(output, known):
    """Work through a graph, with every float held to 60 digits."""
    values = {variable: digits(value) for variable, value in known.items()}

    def value_of(variable):
        if variable not in values:
            plain = variable.data if isinstance(variable, Constant) else variable.get_value()
            values[variable] = digits(plain) if is_float(variable) else plain
        return values[variable]

    def is_float(variable):
        return getattr(variable, "dtype", "").startswith("float")

    for node in toposort([output], blockers=list(known)):
        op, inputs = node.op, [value_of(variable) for variable in node.inputs]
        kind = type(getattr(op, "scalar_op", op)).__name__
        if isinstance(op, Elemwise | CAReduce) and is_float(node.outputs[0]):
            function = np.frompyfunc(EXACT[kind], len(inputs) if isinstance(op, Elemwise) else 2, 1)
            if isinstance(op, Elemwise):
                result = function(*map(digits, inputs))
            else:
                result = digits(inputs[0])
                for axis in sorted(range(result.ndim) if op.axis is None else op.axis)[::-1]:
                    result = np.asarray(function.reduce(result, axis=axis), dtype=object)
        elif isinstance(op, DimShuffle):
            kept = np.transpose(inputs[0], [*op.shuffle, *op.drop])
            result = np.expand_dims(kept.reshape(kept.shape[: len(op.shuffle)]), tuple(op.augment))
        elif kind == "Join":
            parts = inputs if hasattr(op, "axis") else inputs[1:]
            result = np.concatenate(parts, axis=int(op.axis if hasattr(op, "axis") else inputs[0]))
        elif kind == "Softmax":
            amounts = np.frompyfunc(mpmath.exp, 1, 1)(inputs[0])
            result = amounts / amounts.sum(axis=op.axis, keepdims=True)
        elif kind == "CumOp":
            result = np.cumsum(inputs[0], axis=op.axis)
        elif kind == "Alloc":
            result = np.broadcast_to(inputs[0], [int(n) for n in inputs[1:]])
        elif kind in ("AdvancedIncSubtensor", "AdvancedIncSubtensor1"):
            np.add.at(result := inputs[0].copy(), inputs[2], inputs[1])
        elif kind in ("CheckParameterValue", "SpecifyShape", "Assert"):
            result = inputs[0]
        elif kind in ("AdvancedSubtensor", "AdvancedSubtensor1") and len(inputs) == 2:
            result = inputs[0][inputs[1]]
        else:  # What is left compares numbers or moves them about, and does no arithmetic.
            if isinstance(op, Elemwise):
                inputs = [np.asarray(x, v.dtype) for x, v in zip(inputs, node.inputs, strict=True)]
            assert (
                isinstance(op, Elemwise | CAReduce)
                or "Subtensor" in kind
                or "Shape" in kind
                or kind in ("Reshape", "MakeVector", "ScalarFromTensor")
            ), kind
            op.perform(node, inputs, cells := [[None]])
            result = cells[0][0]
        values[node.outputs[0]] = digits(result) if is_float(node.outputs[0]) else result
    return value_of(output).item()


def far_out(builder, rng):
    """Draw from the priors, with about half of the parameters pushed far into a tail."""
    known = {}
    for variable, unknown in builder.unknowns.items():
        if unknown.prior is not None:
            size = (POINTS, *unknown.shape())
            score = rng.uniform(-REACH, REACH, size) * rng.choice([0.2, 1], size)
            known[variable] = unknown.prior.scipy().ppf(stats.norm.cdf(score))
            if unknown.floor is not None:
                known[variable] = known[variable] + unknown.floor.get_value()
    return draw_prior(builder, POINTS, rng, known)


def forms():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = [k for k in methods().values() if k.__module__.startswith("trophic_bayes.")]
        ours.remove(methods()["catch-at-age"])  # Its compiled recursion is checked against SciPy.
        return {f"{k.method}: {form}": s for k in ours for form, s in k.examples().items()}


FORMS = forms()


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=2, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_the_likelihood_is_accurate_wherever_the_priors_reach(form, seed):
    builder = build([FORMS[form]], stated_priors([FORMS[form]], None))
    model = builder.model
    (terms,) = builder.likelihoods.values()
    total = sum(
        (t if t in model.potentials else pm.logp(t, model.rvs_to_values[t], warn_rvs=False)).sum()
        for t in terms
    )
    with np.errstate(all="ignore"):
        points = far_out(builder, np.random.default_rng(seed))
    (rounded,) = evaluate([total], points, POINTS)
    exact = [float(exactly(total, {v: x[i] for v, x in points.items()})) for i in range(POINTS)]
    assert rounded == pytest.approx(exact, rel=1e-6, abs=1e-4)


def value(expression):
    return float(evaluate([pt.as_tensor(expression)], {}, 1)[0][0])


def powers(low, high):
    return st.floats(low, high).map(lambda power: np.float64(10.0**power))


@given(start=powers(-30, 30), steps=powers(-2, 7))
def test_rising_factorials_are_exact_at_any_size(start, steps):
    exact = mpmath.loggamma(mpmath.mpf(start) + steps) - mpmath.loggamma(start)
    assert value(likelihoods.log_rising_from_any(start, steps)) == pytest.approx(
        float(exact), 1e-9, 1e-8
    )


@given(hits=st.integers(0, 500), misses=powers(0, 19), chance=powers(-15, -0.01), sd=powers(-4, 1))
def test_the_beta_binomial_is_exact_at_any_size(hits, misses, chance, sd):
    a, b = map(mpmath.mpf, likelihoods.beta_shapes(chance, 1 - chance, sd))
    exact = mpmath.log(mpmath.beta(a + hits, b + misses) / mpmath.beta(a, b))
    found = value(likelihoods.beta_binomial(np.float64(hits), misses, chance, 1 - chance, sd))
    assert found == pytest.approx(float(exact), 1e-8, 1e-6)


@pytest.mark.parametrize("method", ["mark-recapture: Schnabel", "removal: one sample"])
def test_there_is_no_false_mode_among_absurd_numbers_of_fish(method):
    builder = build([FORMS[method]], stated_priors([FORMS[method]], None))
    fish = np.geomspace(1e5, 1e25, 41)
    points = {
        variable: fish if unknown.name == "abundance" else np.full(len(fish), unknown.start)
        for variable, unknown in builder.unknowns.items()
    }
    ((term,),) = builder.likelihoods.values()
    assert np.all(np.diff(evaluate([term.sum()], points, len(fish))[0]) < 0)
