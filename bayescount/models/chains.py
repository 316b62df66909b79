"""Models of categories."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm

from bayescount import specs
from bayescount.distributions import MTD, Markov
from bayescount.models.building import Builder, Priors


def markov(
    y: Any,
    *,
    p: specs.Order = 1,
    categories: Sequence[Any] | None = None,
    priors: Priors = None,
    condition_on: int | None = None,
) -> pm.Model:
    r"""Markov chain of categories, with one law of the next category for every history.

    .. math:: P(y_t = k \mid \text{past}) = Q[y_{t-p}, \dots, y_{t-1}, k]

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Text or whole numbers; None or NaN is a gap.
    p : int or list of int
        The order, from 0 (independence), or the lags.
    categories : list, optional
        All possible labels, in order; by default those that occur, sorted.
    priors : dict, optional
        ``{"transition": pm.Dirichlet.dist(...)}``, for one row or for all.
    condition_on : int, optional
        How many first points are given, not scored; by default the longest lag.

    Returns
    -------
    pymc.Model
        With `transition` over (next_state,), (state, next_state) or (..., lag2, lag1, next_state).

    Examples
    --------
    >>> import bayescount as bc
    >>> bc.models.markov(bc.datasets.load("bnrf1"), p=2).named_vars_to_dims["transition"]
    ('lag2', 'lag1', 'next_state')
    """
    spec = specs.markov(y, p, categories, condition_on)
    build = Builder(spec, priors)
    arguments = {"transition": build.probabilities("transition"), "lags": spec.lags}
    return build.observe("markov", {"p": p, "condition_on": condition_on}, Markov, arguments)


def mtd(
    y: Any,
    *,
    p: specs.Order = 2,
    per_lag: bool = False,
    dist: str = "categorical",
    categories: Sequence[Any] | None = None,
    priors: Priors = None,
    condition_on: int | None = None,
) -> pm.Model:
    r"""Mixture transition distribution: a chain of high order with few parameters.

    .. math:: P(y_t = k \mid \text{past}) = \sum_l w_l \, Q_l[y_{t-l}, k]

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Text or whole numbers; None or NaN is a gap.
    p : int or list of int
        The order, or the lags.
    per_lag : bool
        Whether each lag has its own matrix (MTDg). Only the fitted probabilities are then identified.
    dist : {"categorical"}
    categories : list, optional
        All possible labels, in order; by default those that occur, sorted.
    priors : dict, optional
        ``pm.Dirichlet.dist(...)`` for `weights` or `transition`.
    condition_on : int, optional
        How many first points are given, not scored; by default the longest lag.

    Returns
    -------
    pymc.Model
        With `weights` (lag,), and `transition` over (state, next_state) or (lag, state, next_state).

    Examples
    --------
    >>> import bayescount as bc
    >>> [rv.name for rv in bc.models.mtd(bc.datasets.load("bnrf1"), p=3).free_RVs]
    ['weights', 'transition']
    """
    spec = specs.mtd(y, p, per_lag, dist, categories, condition_on)
    build, order = Builder(spec, priors), len(spec.lags)
    arguments = {name: build.probabilities(name) for name in ("weights", "transition")}
    return build.observe(
        "mtd",
        {"p": p, "per_lag": per_lag, "condition_on": condition_on},
        MTD,
        arguments | {"lags": spec.lags, "per_lag": per_lag},
        # With one shared matrix, each lag can be the dominant one of a different mode.
        starts=[{"weights": row} for row in 0.9 * np.eye(order) + 0.1 / order] if order > 1 else (),
    )
