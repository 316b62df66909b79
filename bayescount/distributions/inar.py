"""The integer autoregression INAR(p)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescount.distributions.base import SeriesDistribution, as_vector, static_shape
from bayescount.distributions.count_process import CountProcess, law_arguments, law_conditions, mean_arguments
from bayescount.distributions.process import Conditions, Data, Moments, Params
from bayescount.jit import Array, Likelihood
from bayescount.kernels import thinning
from bayescount.laws.counts import kappa_of, variance_of
from bayescount.specs import lags_for


@dataclass(frozen=True)
class INARProcess(CountProcess):
    """Binomial thinning of the counts at `lags`, independently, plus an innovation."""

    name = "INAR"
    lags: tuple[int, ...]

    @property
    def parameters(self) -> dict[str, int]:
        return {"alpha": 1} | self.law_parameters

    @property
    def memory(self) -> int:
        return self.lags[-1]

    def conditions(self, params: Params) -> Conditions:
        alpha = params["alpha"]
        return {"alpha >= 0": (alpha >= 0).all(), "sum(alpha) < 1": alpha.sum() < 1} | law_conditions(params)

    def prepare(self, data: Data) -> Sequence[Array]:
        return thinning.inar_patterns(data.y, np.array(self.lags), int(self.mean != "constant"))

    def _inputs(self, params: Params, data: Data) -> tuple[Array, ...]:
        return params["alpha"], self.mean_path(params, data), kappa_of(params)

    def likelihood(self, params: Params, data: Data, tables: Sequence[Array]) -> tuple[Likelihood, Sequence[Array]]:
        return thinning.inar_likelihood, (*self._inputs(params, data), *tables)

    def complete(self, seed: Array, params: Params, data: Data, tables: Sequence[Array]) -> Array:
        return thinning.inar_complete(seed, *self._inputs(params, data), data.y, np.array(self.lags))

    def one_step(self, params: Params, data: Data, tables: Sequence[Any], times: np.ndarray, size: int) -> np.ndarray:
        patterns, which = tables
        return thinning.inar_one_step(*self._inputs(params, data), patterns, which[times], size)

    def moments(self, params: Params, lags: int, labels: Sequence[Any]) -> Moments:
        if self.mean != "constant":
            return Moments.undefined(lags)
        alpha, at = params["alpha"], np.array(self.lags)
        # The Yule-Walker equations, as for a Gaussian autoregression.
        system = np.eye(self.memory + 1)
        for lag, weight in zip(at, alpha, strict=True):
            rows = np.arange(1, self.memory + 1)
            system[rows, abs(rows - lag)] -= weight
        acf = list(np.linalg.solve(system, np.eye(self.memory + 1)[0]))
        while len(acf) <= lags:
            acf.append(sum(weight * acf[-lag] for lag, weight in zip(at, alpha, strict=True)))
        mean = params["mu"] / (1 - alpha.sum())
        noise = variance_of(params) + mean * (alpha * (1 - alpha)).sum()
        return Moments(mean, noise / (1 - alpha @ np.array(acf)[at]), np.array(acf[1 : lags + 1]))


class INAR(SeriesDistribution):
    r"""Integer autoregression with independent binomial thinnings.

    .. math:: y_t = \sum_l \alpha_l \circ y_{t-l} + e_t, \qquad \alpha \circ y \sim \mathrm{Bin}(y, \alpha)

    Points with too few predecessors are independent, with the innovation's law at the stationary mean
    :math:`\mu / (1 - \sum \alpha)`. For the Poisson INAR(1) that is the stationary law. Pass `given` to
    condition on the first points instead.

    Parameters
    ----------
    alpha : tensor_like, shape (p,) or scalar
        Survival probabilities, which sum to less than 1.
    mu : tensor_like, scalar or shape (n,)
        Innovation mean; a vector has one value for each time point, given ones included.
    dispersion : tensor_like, optional
        Makes the innovations negative binomial, with variance ``mu + dispersion * mu**2``.
    dist : {"poisson", "negbin"}, optional
    lags : list of int, optional
        By default 1 to p.
    intercept, coef, X, exposure : tensor_like, optional
        In place of `mu`: ``exposure * exp(intercept + X @ coef)``.
    given : tensor_like, optional
        The counts that come just before the series.
    shape : int or tuple
        The last entry is the length.

    Examples
    --------
    >>> import pymc as pm, bayescount as bc
    >>> pm.draw(bc.distributions.INAR.dist(alpha=0.5, mu=2, shape=200), random_seed=1).shape
    (200,)
    """

    @classmethod
    def dist(
        cls,
        alpha: Any,
        mu: Any = None,
        *,
        dispersion: Any = None,
        dist: str | None = None,
        lags: Sequence[int] | None = None,
        intercept: Any = None,
        coef: Any = None,
        X: Any = None,
        exposure: Any = None,
        **kwargs: Any,
    ) -> Array:
        """Return the distribution as an unnamed random variable."""
        alpha = as_vector(alpha)
        lags = lags_for("alpha", static_shape("alpha", alpha)[-1], lags)
        law, shape = law_arguments(dist, dispersion)
        mean, inputs = mean_arguments(mu, intercept, coef, X, exposure)
        alpha = pt.specify_shape(alpha, (..., len(lags)))
        return cls.from_process(INARProcess(law, mean, lags), {"alpha": alpha} | inputs | shape, **kwargs)
