"""Series whose variance follows their earlier errors."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size

from bayescount import specs
from bayescount.distributions import GARCH
from bayescount.jit import Array
from bayescount.models import regions
from bayescount.models.building import Priors
from bayescount.models.gaussian import LevelBuilder
from bayescount.models.latent import polynomial
from bayescount.models.regions import Region
from bayescount.reference.means import Level


def _plain(build: LevelBuilder, log_variance: Array, integrated: bool) -> dict[str, Array]:
    size, has_beta = len(build.spec.lags), "beta" in build.spec.dims
    if integrated:
        if "beta" in build.priors:
            raise ValueError("In an IGARCH beta is 1 − Σalpha, so it takes no prior; give alpha one.")
        alpha = build.flat("alpha", regions.SHARES)
        beta = pm.Deterministic("beta", 1 - alpha.sum(keepdims=True), dims="ma_lag", model=build.model)
    else:
        alpha = build.declare("alpha", pm.Exponential.dist(scale=0.5 / size, shape=size), regions.ABOVE_ZERO)
        beta = build.flat("beta", regions.SHARES) if has_beta else np.zeros(0)
        pm.Deterministic("persistence", alpha.sum() + beta.sum(), model=build.model)
    # Where alpha is small, the data fix only omega / (1 − Σbeta).
    omega = build.positive("omega", log_variance + pm.math.log(1 - beta.sum()) - (2.5 if integrated else 1.0), 1.5)
    return {"omega": omega, "alpha": alpha, "beta": beta}


def _logarithmic(build: LevelBuilder, log_variance: Array) -> dict[str, Array]:
    found, lags = {name: build.normal(name, 0.0, 0.5) for name in ("alpha", "leverage")}, build.spec.ma_lags
    found["beta"] = polynomial(build, "beta", lags, regions.STATIONARY) if lags else np.zeros(0)
    left = 1 - found["beta"].sum()
    return found | {"omega": build.normal("omega", left * log_variance, 2.0 * left)}


def garch(
    y: Any,
    *,
    p: specs.Order = 1,
    q: specs.Order = 1,
    kind: str = "garch",
    dist: str = "normal",
    mean_p: specs.Order = 0,
    mean_q: specs.Order = 0,
    X: Any = None,
    priors: Priors = None,
    condition_on: int | None = None,
) -> pm.Model:
    r"""Volatility that clusters: ARCH, GARCH, IGARCH or EGARCH.

    .. math:: y_t = m_t + e_t, \quad e_t = \sqrt{h_t}\, z_t, \quad
              h_t = \omega + \sum_l \alpha_l e_{t-l}^2 + \sum_l \beta_l h_{t-l}

    Before the series, h and e² are the mean of the squared errors. Σα + Σβ may exceed 1.

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Real numbers, such as returns; NaN is a gap.
    p, q : int or list of int
        The orders or lags of α and β. With q = 0 it is an ARCH(p).
    kind : {"garch", "igarch", "egarch"}
        In an IGARCH, Σα + β = 1. An EGARCH has log h in place of h, and
        :math:`\alpha_l (|z_{t-l}| - E|z|) + \gamma_l z_{t-l}` in place of :math:`\alpha_l e_{t-l}^2`.
    dist : {"normal", "t"}
        The law of z, which has unit variance.
    mean_p, mean_q : int or list of int
        The autoregressive and moving-average orders of the mean, or their lags.
    X : array, DataFrame or builder, shape (n, k), optional
        Covariates of the mean.
    priors : dict, optional
        Distributions made with ``.dist()``, by parameter name; each is cut to the model's constraints.
    condition_on : int, optional
        How many first points are given, not scored; by default none, or with `mean_p` the longest lag.

    Returns
    -------
    pymc.Model
        With `mu`, or `intercept` and `coef`; `omega`, `alpha` (lag,) and `beta` (ma_lag,); and as they apply `ar`,
        `ma`, `df`, `leverage` (γ) and `persistence` (Σα + Σβ). `Fit.volatility` gives √h, past and future.

    Examples
    --------
    >>> import bayescount as bc
    >>> [rv.name for rv in bc.models.garch(bc.datasets.load("dem_gbp"), dist="t").free_RVs]
    ['mu', 'alpha', 'beta', 'omega', 'df']
    """
    spec = specs.garch(y, p, q, kind, dist, mean_p, mean_q, X, condition_on)
    build = LevelBuilder(mean := Level(spec), priors)
    found, residuals = build.level(), mean.start()[1]
    for name, dim, joint in [("ar", "mean_lag", regions.STATIONARY), ("ma", "mean_ma_lag", regions.INVERTIBLE)]:
        if lags := tuple(spec.coords.get(dim, ())):
            found |= {name: polynomial(build, name, lags, joint), f"{dim}s": lags}
    left = min(residuals.var(), np.diff(residuals).var() or 1.0) if "ar" in found else residuals.var()
    if not left > 1e-24:
        raise ValueError("The mean fits the series exactly, so there is no noise to model.")
    variance = build.from_data("y_variance", left * mean.scale**2)
    logs = pm.math.log(variance)
    found |= _logarithmic(build, logs) if kind == "egarch" else _plain(build, logs, kind == "igarch")
    if dist == "t":
        default = pm.Gamma.dist(2.0, 0.1)
        found["df"] = build.declare("df", default, Region(2), 8.0, change_dist_size(default, (50,), expand=True))
    found |= {"lags": spec.lags, "ma_lags": spec.ma_lags, "start": variance, "window": build.points_seen}
    options = {"p": p, "q": q, "kind": kind, "dist": dist, "condition_on": condition_on}
    options |= {"mean_p": mean_p if "ar" in found else None, "mean_q": mean_q if "ma" in found else None}
    return build.observe("garch", options, GARCH, found, found.get("mu"))
