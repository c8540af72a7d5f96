"""The inverse question: how many must be removed, or may be stocked, to reach a level?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trophic_bayes.core.findings import Answer
from trophic_bayes.core.wording import chance, number, plain
from trophic_bayes.dynamics.keys import Change, Goal
from trophic_bayes.dynamics.projection import Fitted, project, share_over

_HALVINGS = 10
_MOST_STOCKING = 10


@dataclass(frozen=True)
class Solution:
    """The fish a year at which a goal is just met, or None if it is met at both ends or neither.

    `chances` are those with none, and with the `most` that was tried.
    """

    goal: Goal
    fish: float | None
    most: float
    chances: tuple[float, float]
    falls_short: float = 0.0


def solve(fitted: Mapping[str, Fitted], goal: Goal, seed: int) -> Solution:
    """Halve the range of an action until it just gives the chance wanted."""
    own, aim = fitted[goal.of], goal.reach.population

    def attempt(fish: float) -> tuple[float, float]:
        action = (
            {"removed": fish, "over": goal.over} if goal.by == "removing" else {"stocked": fish}
        )
        paths = project(fitted, {goal.of: Change().model_copy(update=action)}, goal.years, seed)
        reached = paths[aim].biomass()[:, -1] >= fitted[aim].level_kg(goal.reach)
        return float(reached.mean()), float(np.any(paths[goal.of].fell_short, axis=0).mean())

    if goal.by == "removing":
        most = np.quantile(
            (own.draws["numbers"][:, -1] * share_over(own, goal.over)).sum(axis=1), 0.975
        )
    else:
        most = _MOST_STOCKING * np.max(np.asarray(own.model.stock.stocked))
    chances = attempt(0)[0], attempt(most)[0]
    if (chances[0] >= goal.chance) == (chances[1] >= goal.chance):
        return Solution(goal, None, most, chances)
    fails, meets = (0.0, most) if chances[1] >= goal.chance else (most, 0.0)
    for _ in range(_HALVINGS):
        middle = (fails + meets) / 2
        fails, meets = (fails, middle) if attempt(middle)[0] >= goal.chance else (middle, meets)
    return Solution(goal, meets, most, chances, attempt(meets)[1])


def answer(solved: Solution) -> Answer:
    """Put a solution in words."""
    goal, (with_none, with_most) = solved.goal, solved.chances
    level = goal.reach
    size = (
        f"{number(level.kg)} kg" if level.kg else f"{level.times_now:g} times their recent biomass"
    )
    aim = f"that {plain(level.population)} are at {size} or more in {goal.years} years"
    fish = plain(goal.of) + (f" over {goal.over:.0f} mm" if goal.over else "")
    verb, odds = {"removing": "remove", "stocking": "stock"}[goal.by], chance(goal.chance)
    detail = (
        f"With none {verb.rstrip('e')}ed the chance is {chance(with_none)}, and with "
        f"{number(solved.most)} a year it is {chance(with_most)}."
    )
    if solved.fish is None and with_none >= goal.chance:
        text = f"The chance {aim} is at least {odds}, whether or not you {verb} {fish}."
    elif solved.fish is None:
        best = chance(max(solved.chances))
        text = f"However many or few {fish} you {verb}, the chance {aim} is at best {best}."
    else:
        bound, amount = (
            "at least" if with_most >= goal.chance else "at most",
            number(solved.fish, 2),
        )
        text = f"For a chance of {odds} {aim}, {verb} {bound} {amount} {fish} a year."
        if solved.falls_short > 0.05:
            detail += (
                f" In {chance(solved.falls_short)} of draws, {amount} cannot be caught in every "
                "year, and the chance allows for that."
            )
    return Answer(text=text, detail=detail)
