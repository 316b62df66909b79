"""Count laws and their regression, from SciPy."""

from typing import Any

import numpy as np
from scipy import special

from bayescount.reference.estimate import BOUNDARY, NOT_IDENTIFIED, Values
from bayescount.reference.optimise import Domain, Maximum
from bayescount.specs import Spec

# Below this the negative binomial cannot be told from the Poisson law in double precision.
_POISSON = 1e-14


def log_pmf(k: Any, mu: Any, dispersion: Any) -> np.ndarray:
    """log P(k) for the law with mean mu and variance mu + dispersion mu²."""
    poisson = special.xlogy(k, mu) - mu - special.gammaln(k + 1)
    if np.all(dispersion < _POISSON):
        return poisson
    size = 1 / np.maximum(dispersion, _POISSON)
    # log of Γ(k + size) / (Γ(size) size^k); the direct form loses digits when size is huge.
    mixed = np.where(size < 1e4, special.gammaln(k + size) - special.gammaln(size) - k * np.log(size), 0.0)
    series = (k + size - 0.5) * np.log1p(k / size) - k - k / (12 * size * (k + size))
    return poisson + mu + np.where(size < 1e4, mixed, series) - (k + size) * np.log1p(mu / size)


def log_tails(k: np.ndarray, mu: np.ndarray, dispersion: float) -> tuple[np.ndarray, np.ndarray]:
    """log P(Y ≤ k) and log P(Y > k), for k from −1 up."""
    at = np.maximum(k, 0) + 1
    if dispersion < _POISSON:
        tails = special.gammaincc(at, mu), special.gammainc(at, mu)
    else:
        share = dispersion * mu / (1 + dispersion * mu)
        tails = special.betaincc(at, 1 / dispersion, share), special.betainc(at, 1 / dispersion, share)
    with np.errstate(divide="ignore"):
        below, above = np.log(tails[0]), np.log(tails[1])
        # Where a tail underflows, its terms fall off fast enough to be summed.
        for i in np.flatnonzero((below < -600) & (k >= 0)):
            below[i] = special.logsumexp(log_pmf(np.arange(max(k[i] - 5000, 0), k[i] + 1), mu[i], dispersion))
        for i in np.flatnonzero((above < -600) & (k >= 0)):
            above[i] = special.logsumexp(log_pmf(np.arange(k[i] + 1, k[i] + 5000), mu[i], dispersion))
    return np.where(k < 0, -np.inf, below), np.where(k < 0, 0.0, above)


def mean_path(spec: Spec, params: Values) -> np.ndarray:
    """The law's mean at every time point."""
    series = spec.series
    if not series.has_regression:
        return np.full(len(series), float(params["mu"]))
    return np.exp(params["intercept"] + series.design @ params.get("coef", np.zeros(0)) + series.offset)


class WorkingLaw:
    """A law's parameters as an optimiser should see them: with covariates centred and scaled."""

    def __init__(self, spec: Spec) -> None:
        self.spec, seen = spec, spec.series.observed
        self.centre, self.scale = spec.series.design[seen].mean(axis=0), spec.series.design[seen].std(axis=0)
        known: dict[str, Domain] = {"mu": "positive", "intercept": "real", "coef": "real", "dispersion": "positive"}
        self.domains = {name: domain for name, domain in known.items() if name in spec.dims}

    def start(self, share: float = 1.0) -> Values:
        """Moment estimates, for a law whose mean is `share` of the series' mean."""
        series = self.spec.series
        counts = series.values[series.observed]
        mean = max(counts.mean(), 1e-3 / len(counts))
        guess = {
            "mu": mean * share,
            "intercept": np.log(mean * share / np.exp(series.offset[series.observed]).mean()),
            "coef": np.zeros(len(self.centre)),
            "dispersion": max(counts.var() - mean, 0.1 * min(mean, mean**2)) / mean**2 / share,
        }
        return {name: np.asarray(guess[name]) for name in self.domains}

    def reported(self, working: Values) -> Values:
        """The same parameters in the user's units."""
        if "coef" not in working:
            return working
        coef = working["coef"] / self.scale
        return working | {"coef": coef, "intercept": working["intercept"] - self.centre @ coef}


def mark_empty_series(spec: Spec, found: Maximum) -> Maximum:
    """With no events, the mean is on its boundary and nothing else can be estimated."""
    if spec.series.values.any():
        return found
    reasons = {name: np.asarray(BOUNDARY if name in ("mu", "intercept") else NOT_IDENTIFIED) for name in spec.dims}
    return found._replace(reasons=reasons)
