"""Reference estimates of INAR models."""

from typing import Any

import numpy as np
from scipy import optimize, special

from bayescount import layout, specs
from bayescount.reference import laws
from bayescount.reference.estimate import BOUNDARY, NOT_IDENTIFIED, Estimate, Values, report
from bayescount.reference.optimise import Maximum, maximise
from bayescount.specs import Spec

_METHODS = {
    "cml": "conditional maximum likelihood",
    "full": "full maximum likelihood",
    "cls": "conditional least squares",
    "moments": "the method of moments",
}


def inar(
    y: Any,
    *,
    p: specs.Order = 1,
    dist: str = "poisson",
    thinning: str = "binomial",
    lag_dependence: str = "independent",
    X: Any = None,
    exposure: Any = None,
    priors: Any = None,
    condition_on: int | None = None,
    method: str = "cml",
) -> Estimate:
    r"""Estimate :math:`y_t = \sum_l \alpha_l \circ y_{t-l} + e_t`.

    The arguments are those of `bayescount.models.inar`; `priors` is ignored.

    Parameters
    ----------
    method : {"cml", "full", "cls", "moments"}
        Maximum likelihood given the first points; the same with the first point scored by the stationary
        law (Poisson INAR(1) only); conditional least squares; or the Yule-Walker equations. The last two
        have sandwich standard errors, and take no covariates.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import bayescount as bc
    >>> round(bc.reference.inar(bc.datasets.load("polio")).loglik, 3)
    -289.063
    """
    specs.check_choice("method", method, _METHODS)
    spec = specs.inar(y, p, dist, thinning, lag_dependence, X, exposure, condition_on)
    if method == "full":
        if spec.lags != (1,) or dist != "poisson" or spec.series.has_regression or condition_on:
            raise ValueError("method='full' is for the Poisson INAR(1) with no covariates and no condition_on.")
        spec = specs.inar(spec.series, p, dist, thinning, lag_dependence, None, None, 0)
    likelihood = Likelihood(spec)
    if method in ("cls", "moments"):
        found = _least_squares(spec, method)
    else:
        law, alpha = laws.WorkingLaw(spec), np.maximum(_yule_walker(spec), 0.05)
        alpha *= min(1, 0.95 / alpha.sum())
        found = maximise(
            lambda working: likelihood.terms(law.reported(working)).sum(),
            {"alpha": "shares", **law.domains},
            {"alpha": alpha, **law.start(1 - alpha.sum())},
            law.reported,
        )
    found = laws.mark_empty_series(spec, found)
    name = _METHODS["full" if condition_on == 0 and method == "cml" else method]
    return report(spec, *found[:3], likelihood.terms(found.params), method=name, converged=found.converged)


class Likelihood:
    """The INAR likelihood, by adding up every way to reach each count, in logarithms."""

    def __init__(self, spec: Spec) -> None:
        self.spec, y, times = spec, spec.series.values, spec.scored
        seen = np.flatnonzero(spec.series.observed)
        previous = seen[np.maximum(np.searchsorted(seen, times) - 1, 0)]
        # 0 steps marks a first point, which has the stationary law.
        steps = np.where(spec.roles[times - 1] == layout.BREAK, 0, times - previous)
        past = y[previous, None] if spec.lags == (1,) else y[times[:, None] - np.array(spec.lags)]
        keys = np.column_stack([steps, y[times], times * spec.series.has_regression, past])
        self.keys, self.which = np.unique(keys, axis=0, return_inverse=True)
        self.log_factorial = special.gammaln(np.arange(1, y.max() + 2))
        # Rows of like size are computed together, in pieces that bound the memory.
        size = 2 * np.log2(self.keys[:, 1] + 16).round() + 1000 * self.keys[:, 0]
        self.groups = []
        for rows in (np.flatnonzero(size == each) for each in np.unique(size)):
            self.groups += np.array_split(rows, min(len(rows), 1 + len(rows) * self.keys[rows, 1].max() // 500_000))

    def terms(self, params: Values) -> np.ndarray:
        """Each time point's term; 0 where it is not scored."""
        mu, found = laws.mean_path(self.spec, params), np.empty(len(self.keys))
        with np.errstate(divide="ignore", invalid="ignore"):
            for rows in self.groups:
                found[rows] = self._group(self.keys[rows], params["alpha"], mu, params.get("dispersion", 0.0))
        terms = np.zeros(len(mu))
        terms[self.spec.scored] = found[self.which]
        return terms

    def _group(self, keys: np.ndarray, alpha: np.ndarray, mu: np.ndarray, dispersion: Any) -> np.ndarray:
        steps, count, times = keys[0, 0], keys[:, 1], keys[:, 2] if self.spec.series.has_regression else -1
        if steps == 0:
            return laws.log_pmf(count, mu[0] / (1 - alpha.sum()), dispersion)
        k = np.arange(count.max() + 1)
        parts = [self._binomial(k, past[:, None], prob**steps) for past, prob in zip(keys[:, 3:].T, alpha, strict=True)]
        # Thinning a Poisson or negative binomial count thins its mean and keeps its dispersion.
        for age in range(steps):
            arrivals = laws.log_pmf(k, np.reshape(mu[times - age] * alpha[0] ** age, (-1, 1)), dispersion)
            parts.append(np.broadcast_to(arrivals, parts[0].shape))
        total = parts[0]
        for part in parts[1:-1]:
            total = _log_convolve(total, part)
        rest = count[:, None] - k
        ways = np.where(rest >= 0, total + np.take_along_axis(parts[-1], np.maximum(rest, 0), axis=1), -np.inf)
        top = np.maximum(ways.max(axis=1), -1e300)
        return top + np.log(np.exp(ways - top[:, None]).sum(axis=1))

    def _binomial(self, k: np.ndarray, trials: np.ndarray, prob: float) -> np.ndarray:
        rest, table = np.maximum(trials - k, 0), self.log_factorial
        lost = rest * np.log1p(-min(prob, 1 - 1e-16))
        return np.where(k <= trials, table[trials] - table[rest] + (special.xlogy(k, prob) - table[k]) + lost, -np.inf)


def _log_convolve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Convolve rows of log-probabilities, keeping as many columns."""
    size, out = a.shape[1], np.full(a.shape, -np.inf)
    if size < 64:
        for k in range(size):
            out[:, k:] = np.logaddexp(out[:, k:], a[:, [k]] + b[:, : size - k])
        return out
    # Long rows are cut where they fall by e^300, so that each pair of pieces convolves without underflow.
    for row in range(len(a)):
        for i, top_a, piece_a in _pieces(a[row]):
            for j, top_b, piece_b in _pieces(b[row]):
                if i + j < size:
                    piece = np.log(np.convolve(piece_a, piece_b)[: size - i - j]) + top_a + top_b
                    span = slice(i + j, i + j + len(piece))
                    out[row, span] = np.logaddexp(out[row, span], piece)
    return out


def _pieces(logs: np.ndarray) -> list[tuple[int, float, np.ndarray]]:
    band = np.floor((logs.max() - logs) / 300)
    starts = np.flatnonzero(np.append(True, band[1:] != band[:-1]))
    runs = zip(starts.tolist(), np.split(logs, starts[1:]), strict=True)
    return [(start, run.max(), np.exp(run - run.max())) for start, run in runs if run.max() > -np.inf]


def _yule_walker(spec: Spec) -> np.ndarray:
    series, lags = spec.series, np.array(spec.lags)
    centred = np.where(series.observed, series.values - series.values[series.observed].mean(), 0.0)
    present, n = series.observed.astype(float), len(series)
    # Gaps remove pairs, so each sum is scaled up to the number that a full series has.
    pairs = np.array([max(present[k:] @ present[: n - k], 1) / (n - k) for k in range(lags[-1] + 1)])
    covariance = np.array([centred[k:] @ centred[: n - k] for k in range(lags[-1] + 1)]) / pairs
    return np.linalg.lstsq(covariance[abs(lags[:, None] - lags)], covariance[lags])[0]


def _least_squares(spec: Spec, method: str) -> Maximum:
    """Both estimators solve, to first order, the same equations, and so share a sandwich variance."""
    if spec.series.has_regression:
        raise ValueError(f"method={method!r} takes no covariates or exposure; use method='cml'.")
    series, lags = spec.series, np.array(spec.lags)
    times = spec.scored[spec.scored >= lags[-1]]
    times = times[series.observed[times[:, None] - lags].all(axis=1)]
    if len(times) <= len(lags) + 1:
        raise ValueError(f"The series is too short for method={method!r}: {len(times)} points have all their lags.")
    now, past = series.values[times], series.values[times[:, None] - lags]
    design = np.column_stack([past, np.ones(len(now))])
    alpha = optimize.nnls(design, now)[0][:-1] if method == "cls" else np.maximum(_yule_walker(spec), 0)
    explosive = alpha.sum() >= 1 - 1e-9
    alpha = alpha * (1 - 1e-9) / alpha.sum() if explosive else alpha
    mu = max((now - past @ alpha).mean(), 0.0)
    residual = now - past @ alpha - mu
    # How much each point moves each estimate.
    influence = (design * residual[:, None]) @ np.linalg.pinv(design.T @ design)
    errors = np.sqrt((influence**2).sum(axis=0))
    params, se = {"alpha": alpha, "mu": np.asarray(mu)}, {"alpha": errors[:-1], "mu": errors[-1]}
    if "dispersion" in spec.dims:
        excess = residual**2 - past @ (alpha * (1 - alpha)) - mu
        dispersion = max(excess.mean(), 0.0) / mu**2 if mu else 0.0
        slope = np.append(-past.mean(axis=0) * (1 - 2 * alpha), -1 - 2 * dispersion * mu)
        moves = (excess - excess.mean()) / len(now) + influence @ slope
        params["dispersion"] = np.asarray(dispersion)
        se["dispersion"] = np.sqrt(moves @ moves) / mu**2 if mu else np.nan
    singular = np.linalg.matrix_rank(design) < design.shape[1]
    reasons = {
        name: np.where(value == 0, BOUNDARY, NOT_IDENTIFIED if singular else "") for name, value in params.items()
    }
    return Maximum(params, se, reasons | ({"alpha": np.asarray(BOUNDARY)} if explosive else {}), True)
