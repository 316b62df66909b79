"""Reference estimates of counts with a latent Gaussian AR(1)."""

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from bayescount import specs
from bayescount.reference import laws, working
from bayescount.reference.estimate import Estimate, Values
from bayescount.reference.optimise import Domain, maximise
from bayescount.specs import Spec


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
    priors: Any = None,
    condition_on: int | None = None,
) -> Estimate:
    r"""Estimate :math:`y_t = F^{-1}(\Phi(z_t))`, with z a Gaussian AR(1), by maximum likelihood.

    The arguments are those of `bayescount.models.copula`; `priors` is ignored.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import bayescount as bc
    >>> round(bc.reference.copula(bc.datasets.load("polio")).loglik, 3)
    -291.199
    """
    spec = specs.copula(y, p, q, long_memory, dist, X, exposure, condition_on, trials, components)
    law = working.WorkingLaw(spec)
    domains: dict[str, Domain] = dict(law.domains)
    start = law.start()
    if spec.lags:
        centred = spec.series.values[spec.series.observed].astype(float)
        centred -= centred.mean()
        domains["ar"] = "correlation"
        start["ar"] = np.clip([centred[1:] @ centred[:-1] / max(centred @ centred, 1)], -0.9, 0.9)
    # With no events the likelihood reaches 1 at a mean of 0, whatever the correlation.
    held = {} if spec.series.values.any() else {"ar": np.zeros(1)}
    found = maximise(
        lambda point: terms(spec, law.reported(point) | held)[spec.scored].sum(), domains, start, law.reported
    )
    found = working.mark_empty_series(spec, found)
    return working.finish(spec, found, lambda params: terms(spec, params), "maximum likelihood")


@cache
def _rule(size: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = special.roots_legendre(size)
    return (nodes + 1) / 2, np.log(weights / 2)


def _normal_score(spec: Spec, k: np.ndarray, mu: np.ndarray, params: Values) -> np.ndarray:
    below, above = laws.law_tails(spec.law, k, mu, params)
    return np.where(below < above, special.ndtri_exp(below), -special.ndtri_exp(above))


def terms(spec: Spec, params: Values) -> np.ndarray:
    """Each time point's term, by filtering the latent density on Gauss-Legendre nodes; 0 at gaps."""
    seen, out = np.flatnonzero(spec.series.observed), np.zeros(len(spec.series))
    counts, mu = spec.series.values[seen], working.mean_path(spec, params)[seen]
    phi = float(params["ar"][0]) if spec.lags else 0.0
    if phi == 0 or not mu.any():
        out[seen] = laws.log_law(spec.law, counts, mu, params)
        return out
    _, first, which = np.unique(seen if spec.series.has_regression else counts, return_index=True, return_inverse=True)
    lower, upper = (_normal_score(spec, counts[first] + shift, mu[first], params) for shift in (-1, 0))
    # An infinite end is cut where neither the marginal law nor a neighbour's pull can reach.
    far = 8.0 + max(0.0, -upper.min(), max(lower.max(), 0.0) * -phi)
    lower, upper = np.maximum(lower, -far), np.minimum(upper, np.maximum(lower, 0) + far)
    # Between a law's modes the difference is lost to rounding, and the width is the probability over the density.
    log_width = laws.log_law(spec.law, counts[first], mu[first], params) + lower**2 / 2 + np.log(2 * np.pi) / 2
    log_width = np.where((upper - lower < 1e-8), log_width, np.log(np.maximum(upper - lower, 1e-8)))
    if not np.isfinite(log_width).all():
        return out - np.inf
    width, spread = np.exp(log_width), np.sqrt(1 - phi**2)
    needed = 3 * width / spread + 4 * np.sqrt(width * (1 + np.ptp(np.append(upper, -upper * (phi < 0))))) / spread
    rules = [_rule(int(4 * np.ceil(min(3 + size, 3000) / 4))) for size in needed]
    nodes = [a + w * rule[0] for a, w, rule in zip(lower, width, rules, strict=True)]
    log_weights = [w + rule[1] for w, rule in zip(log_width, rules, strict=True)]

    before, log_filter = np.zeros(1), np.zeros(1)
    known: dict[tuple[int, ...], np.ndarray] = {}
    steps = np.diff(seen, prepend=seen[0])
    for i, (t, now) in enumerate(zip(seen.tolist(), which.tolist(), strict=True)):
        key = (which[i - 1], now, steps[i])
        if key not in known:
            rho = phi ** steps[i] if i else 0.0
            density = -((nodes[now] - rho * before[:, None]) ** 2) / (2 * (1 - rho**2))
            if len(known) > 2000:
                known.clear()
            known[key] = density + (log_weights[now] - 0.5 * np.log(2 * np.pi * (1 - rho**2)))
        joint = log_filter[:, None] + known[key]
        top = joint.max(axis=0)
        log_filter = top + np.log(np.exp(joint - top).sum(axis=0))
        out[t] = np.logaddexp.reduce(log_filter)
        before, log_filter = nodes[now], log_filter - out[t]
    return out
