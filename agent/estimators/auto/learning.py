"""Finds the parameters that best predict the stretches of track left out."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

from agent.arrays import Array
from agent.estimators.auto.holdout import Holdout
from agent.estimators.auto.model import Model

_WORTH = 0.25  # of a target against the prior: those of one hole err together
_NUDGE = 1e-5
_FARTHEST = 4.5  # prior standard deviations


def learn(model_of: Callable[[Array], Model], holdout: Holdout, start: Array, steps: int) -> Array:
    """The best parameters found, in prior standard deviations from the prior mean."""

    def judge(parameters: Array) -> tuple[Array, Array]:
        bounded = parameters.clip(-_FARTHEST, _FARTHEST)
        model = model_of(bounded)
        losses, slopes = holdout.loss(model)
        nudged = np.array([model_of(bounded + nudge).flat() for nudge in _NUDGE * np.eye(len(bounded))])
        return losses, slopes @ (nudged - model.flat()).T * (bounded == parameters) / _NUDGE

    first = judge(start)
    # The holes' slopes scatter as the loss curves, so steps scaled by that scatter are nearly Newton's.
    scatter = first[1] - first[1].mean(axis=0)
    stride = linalg.inv(linalg.cholesky(np.eye(len(start)) + 0.5 * _WORTH * scatter.T @ scatter))
    tried: list[tuple[float, Array]] = []

    def cost(step: Array) -> tuple[float, Array]:
        parameters = start + stride @ step
        losses, slopes = judge(parameters) if step.any() else first
        tried.append((_WORTH * losses.sum() + parameters @ parameters / 2, parameters))
        return tried[-1][0], stride.T @ (_WORTH * slopes.sum(axis=0) + parameters)

    options = {"maxfun": steps, "maxls": 4, "gtol": 0.15, "maxcor": steps}
    optimize.minimize(cost, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    return min(tried, key=lambda attempt: attempt[0])[1].clip(-_FARTHEST, _FARTHEST)
