"""Counts cut from a latent Gaussian series."""

from typing import Any

import pymc as pm

from bayescount import specs
from bayescount.distributions import Copula
from bayescount.models import regions
from bayescount.models.building import Builder, Priors


def copula(
    y: Any,
    *,
    p: specs.Order = 1,
    q: specs.Order = 0,
    long_memory: bool = False,
    dist: str = "poisson",
    trials: int | None = None,
    components: int | None = None,
    X: Any = None,
    exposure: Any = None,
    priors: Priors = None,
    condition_on: int | None = None,
) -> pm.Model:
    r"""Counts with a chosen marginal law, and positive or negative correlation from a latent AR(1).

    .. math:: y_t = F^{-1}(\Phi(z_t)), \qquad z_t = \phi z_{t-1} + \sqrt{1 - \phi^2}\, e_t

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Counts; NaN is a gap.
    p : {1, 0}
        The latent order; with 0 the counts are independent.
    q : {0}
    long_memory : {False}
    dist : str
        The marginal law F: "poisson", "negbin", "geometric", "binomial", "genpoisson", "cmp",
        "poisson_mixture", "zip" or "zinb".
    trials : int, optional
        For "binomial".
    components : int, optional
        For "poisson_mixture"; by default 2.
    X : array or DataFrame, shape (n, k), optional
    exposure : array or Series, shape (n,), optional
        With either, the mean of F is ``exposure * exp(intercept + X @ coef)``.
    priors : dict, optional
        Distributions made with ``.dist()``, by parameter name; each is cut to the model's constraints.
    condition_on : int, optional
        How many first points are given, not scored; by default none.

    Returns
    -------
    pymc.Model
        With `ar` (lag,), `mu` and `marginal_mean` or else `intercept` and `coef` (covariate,), and the
        law's other parameters.

    Examples
    --------
    >>> import bayescount as bc
    >>> model = bc.models.copula(bc.datasets.load("earthquakes"), dist="negbin")
    >>> [rv.name for rv in model.free_RVs]
    ['ar', 'mu', 'dispersion']
    """
    spec = specs.copula(y, p, q, long_memory, dist, X, exposure, condition_on, trials, components)
    build = Builder(spec, priors)
    ar = build.declare("ar", pm.Uniform.dist(-1.0, 1.0, shape=1), regions.CORRELATION) if spec.lags else None
    law = build.count_law()
    options = {"p": p, **spec.law.options, "condition_on": condition_on}
    return build.observe("copula", options, Copula, {"ar": ar, **law}, marginal_mean=build.law_mean(law))
