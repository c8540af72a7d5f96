"""One fish, one day: the model for simulators that run their own compiled loop.

Each function takes `coefficients(physiology)` of a physiology without draws, and can be called
from Python or from inside a Numba function.
"""

from __future__ import annotations

from trophic_bayes.energetics import equations
from trophic_bayes.energetics.coefficients import Coefficients
from trophic_bayes.energetics.compiling import compiled
from trophic_bayes.energetics.packs import exp, log


@compiled
def maximum_ration_g(fish: Coefficients, weight_g: float, temperature_c: float) -> float:
    """Return the most that a fish can eat in a day."""
    by_temperature = equations.thermal_curve(fish.intake_shape, fish.intake_curve, temperature_c)
    return fish.intake * by_temperature * weight_g * exp(fish.intake_power * log(weight_g))


@compiled
def respiration_j(fish: Coefficients, weight_g: float, temperature_c: float) -> float:
    """Return the energy that a fish respires in a day, activity included."""
    log_weight = log(weight_g)
    swimming = exp(fish.swim_power * log_weight) * equations.swimming(fish, temperature_c)
    by_temperature = equations.thermal_curve(
        fish.respiration_shape, fish.respiration_curve, temperature_c
    )
    by_size = weight_g * exp(fish.respiration_power * log_weight + swimming)
    return fish.respiration * by_temperature * by_size


@compiled
def retained_share(fish: Coefficients, temperature_c: float, p: float) -> float:
    """Return the share of eaten energy that egestion, excretion and digestion leave."""
    egestion, excretion = equations.waste_factors(fish, temperature_c)
    base, scale = equations.egestion_line(fish.egestion_form, fish.indigestible)
    egested = base + scale * fish.egestion * egestion * exp(fish.egestion_rate * p)
    excreted = fish.excretion * excretion * exp(fish.excretion_rate * p)
    return (1 - egested) * (1 - excreted - fish.sda)


@compiled
def step(
    fish: Coefficients,
    weight_g: float,
    temperature_c: float,
    eaten_g: float,
    prey_energy_j_g: float,
    energy_today_j_g: float,
    energy_tomorrow_j_g: float,
) -> float:
    """Return the weight after a day on which a fish ate `eaten_g`; 0 if it has starved.

    The two energy densities are the fish's own. A physiology that sets density by weight
    does not read them.

    Examples
    --------
    >>> from trophic_bayes.energetics import coefficients, species
    >>> fish = coefficients(species("yellow_perch"))
    >>> meal = 0.5 * maximum_ration_g(fish, 65.0, 20.0)
    >>> round(step(fish, 65.0, 20.0, meal, 4000.0, 4500.0, 4500.0), 2)
    65.71
    """
    if weight_g <= 0:
        return 0.0
    p = 0.0
    if fish.egestion_rate != 0 or fish.excretion_rate != 0:
        p = equations.implied_p(eaten_g, maximum_ration_g(fish, weight_g, temperature_c))
    net = eaten_g * prey_energy_j_g * retained_share(fish, temperature_c, p)
    net -= respiration_j(fish, weight_g, temperature_c)

    density, _ = equations.energy_density(fish.density_form, fish, weight_g, energy_today_j_g)
    energy = weight_g * density + net
    if energy <= 0:
        return 0.0
    return equations.weight_holding(fish.density_form, fish, energy, weight_g, energy_tomorrow_j_g)
