import math
from types import SimpleNamespace

import numpy as np
import pytest


def _dome(t, q10, best, limit, past):
    if t >= limit:
        return past
    z, y = math.log(q10) * (limit - best), math.log(q10) * (limit - best + 2)
    x = z**2 * (1 + math.sqrt(1 + 40 / y)) ** 2 / 400
    v = (limit - t) / (limit - best)
    return v**x * math.exp(x * (1 - v))


def _limb(t, foot, height, top):
    level = math.exp(math.log(0.98 * (1 - height) / (0.02 * height)) * (t - foot) / (top - foot))
    return height * level / (1 + height * (level - 1))


def _intake(f, t):
    if f.CEQ == 2:
        return _dome(t, f.CQ, f.CTO, f.CTM, 0)
    if f.CEQ == 3:
        return _limb(t, f.CQ, f.CK1, f.CTO) * _limb(t, f.CTL, f.CK4, f.CTM)
    return math.exp(f.CQ * t + (f.CK1 * t**2 + f.CK4 * t**3 if f.CEQ == 4 else 0))


def _oxygen(f, w, t):
    if f.REQ == 2:
        return f.RA * w**f.RB * _dome(t, f.RQ, f.RTO, f.RTM, 1e-6) * f.ACT
    speed = f.ACT * math.exp(f.BACT * t) if t <= f.RTL else f.RK1 * math.exp(f.RK5 * t)
    return f.RA * w**f.RB * math.exp(f.RQ * t) * math.exp(f.RTO * speed * w**f.RK4)


def _waste(option, a, b, g, t, p):
    return a if option == 1 else a * t**b * (1 if option == 4 else math.exp(g * p))


def _density(f, w, stated):
    if f.PREDEDEQ == 2:
        return f.Alpha1 + f.Beta1 * w if w < f.Cutoff else f.Alpha2 + f.Beta2 * w
    return f.Alpha1 * w**f.Beta1 if f.PREDEDEQ == 3 else stated


def _weight(f, energy, w, stated):
    if f.PREDEDEQ == 1:
        return energy / stated
    if f.PREDEDEQ == 3:
        return (energy / f.Alpha1) ** (1 / (1 + f.Beta1))
    light = max(np.roots([f.Beta1, f.Alpha1, -energy]))
    heavy = max(np.roots([f.Beta2, f.Alpha2, -energy]))
    if w < f.Cutoff:
        return heavy if light > f.Cutoff else light
    return light if heavy < f.Cutoff else heavy


def _plain_run(
    f, w, p, temperature, prey_j_g, own_j_g, *, indigestible=0, spawning=None, old=False
):
    eaten = respired = 0.0
    for day, t in enumerate(temperature):
        meal = p * f.CA * w ** (1 + f.CB) * _intake(f, t)
        egested = _waste(f.EGEQ, f.FA, f.FB, f.FG, t, p)
        if f.EGEQ == 3:
            egested = indigestible + (1 - indigestible) * (egested - 0.1) / 0.9
        kept = 1 - f.SDA - _waste(f.EXEQ, f.UA, f.UB, f.UG, t, p)
        breath = 13560 * w * _oxygen(f, w, t)
        density = _density(f, w, own_j_g[day])
        body = w * density * (1 - (0 if spawning is None else spawning[day]))
        energy = body + meal * prey_j_g * (1 - egested) * kept - breath
        w = energy / density if old else _weight(f, energy, w, own_j_g[day + 1])
        eaten, respired = eaten + meal, respired + breath
    return SimpleNamespace(final_weight_g=w, consumption_g=eaten, respiration_j=respired)


@pytest.fixture(scope="session")
def plain_run():
    """The published equations for one fish, written out with no thought for speed."""
    return _plain_run
