"""Models in which counts survive from one time to the next."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescount import specs
from bayescount.distributions import INAR
from bayescount.models import regions
from bayescount.models.building import Builder, Priors


def inar(
    y: Any,
    *,
    p: specs.Order = 1,
    dist: str = "poisson",
    thinning: str = "binomial",
    lag_dependence: str = "independent",
    X: Any = None,
    exposure: Any = None,
    priors: Priors = None,
    condition_on: int | None = None,
) -> pm.Model:
    r"""Integer autoregression: each count is the survivors of earlier counts plus new arrivals.

    .. math:: y_t = \sum_l \alpha_l \circ y_{t-l} + e_t, \qquad \alpha \circ y \sim \mathrm{Bin}(y, \alpha)

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Counts; NaN is a gap.
    p : int or list of int
        The order, or the lags.
    dist : {"poisson", "negbin"}
        The law of the innovation e.
    thinning : {"binomial"}
    lag_dependence : {"independent"}
        A count is thinned afresh for each lag.
    X : array or DataFrame, shape (n, k), optional
    exposure : array or Series, shape (n,), optional
        With either, the innovation mean is ``exposure * exp(intercept + X @ coef)``.
    priors : dict, optional
        Distributions made with ``.dist()``, by parameter name; each is cut to the model's constraints.
    condition_on : int, optional
        How many first points are given, not scored; by default the longest lag. The Poisson INAR(1) without
        covariates also takes 0, and then scores its first point by the stationary law.

    Returns
    -------
    pymc.Model
        With `alpha` (lag,), `mu` and `marginal_mean` or else `intercept` and `coef` (covariate,), and
        `dispersion` for "negbin".

    Examples
    --------
    >>> import bayescount as bc
    >>> model = bc.models.inar(bc.datasets.load("polio"), p=2, dist="negbin")
    >>> [rv.name for rv in model.free_RVs]
    ['alpha', 'mu', 'dispersion']
    """
    spec = specs.inar(y, p, dist, thinning, lag_dependence, X, exposure, condition_on)
    build, order = Builder(spec, priors), len(spec.lags)
    alpha = build.declare(
        "alpha",
        pm.Uniform.dist(0.0, 1.0, shape=order),
        regions.SHARES,
        start=np.full(order, 0.5 / order),
        draws=pm.Dirichlet.dist(np.ones((1, order + 1)))[:, :-1],
    )
    # Centring mu on its share makes the sampler see the marginal mean, which is nearly independent of alpha.
    law = build.count_law(log_share=pt.log1p(-alpha.sum()))
    return build.observe(
        "inar",
        {"p": p, "dist": dist, "condition_on": condition_on},
        INAR,
        {"alpha": alpha, "lags": spec.lags, **law},
        marginal_mean=law["mu"] / (1 - alpha.sum()) if "mu" in law else None,
    )
