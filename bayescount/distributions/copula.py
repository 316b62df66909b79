"""Counts with a latent Gaussian series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescount.distributions.base import SeriesDistribution, as_vector, static_shape
from bayescount.distributions.count_process import CountProcess, count_arguments, law_conditions
from bayescount.distributions.process import Conditions, Data, Moments, Params
from bayescount.jit import Array, Likelihood, lib
from bayescount.kernels import latent_ar

_NARROWEST = 1e-8


def _widened(ends: Array, log_pmf: Array) -> Array:
    """Between a law's modes an interval can be lost to rounding. Widen it, and add a column that corrects its term."""
    xp = lib(ends)
    narrow = ends[:, 1] - ends[:, 0] < _NARROWEST
    at = xp.where(narrow, ends[:, 0], 0.0)
    correction = log_pmf + at**2 / 2 - np.log(_NARROWEST / np.sqrt(2 * np.pi))
    return xp.stack(
        [ends[:, 0], xp.where(narrow, at + _NARROWEST, ends[:, 1]), xp.where(narrow, correction, 0.0)], axis=1
    )


@dataclass(frozen=True)
class CopulaProcess(CountProcess):
    """Counts with the marginal law `dist`, cut from a latent Gaussian autoregression of `order` 0 or 1."""

    name = "Copula"
    order: int

    @property
    def parameters(self) -> dict[str, int]:
        return ({"ar": 1} if self.order else {}) | self.law_parameters

    @property
    def largest(self) -> int | None:
        return self.trials or None

    def conditions(self, params: Params) -> Conditions:
        return ({"-1 < ar < 1": abs(params["ar"][0]) < 1} if self.order else {}) | law_conditions(params)

    def prepare(self, data: Data) -> Sequence[Array]:
        return latent_ar.latent_tables(data.y, int(self.mean != "constant"))

    def _phi(self, params: Params) -> Array:
        return params["ar"][0] if self.order else np.float64(0)

    def _laws_at(self, times: Array) -> Array:
        return times * 0 if self.mean == "constant" else times

    def _inputs(self, params: Params, data: Data, tables: Sequence[Array]) -> tuple[Array, ...]:
        first, *layout = tables
        counts = self.mean_path(params, data), params, data.y[first], self._laws_at(first)
        ends = self.law.intervals(*counts)
        if self.law.width > 1:
            ends = _widened(ends, self.law.log_pmf(*counts))
        return ends, self._phi(params), *layout, data.y.shape[0]

    def likelihood(self, params: Params, data: Data, tables: Sequence[Array]) -> tuple[Likelihood, Sequence[Array]]:
        return latent_ar.latent_likelihood, self._inputs(params, data, tables)

    def complete(self, seed: Array, params: Params, data: Data, tables: Sequence[Array]) -> Array:
        latent = latent_ar.draw_latent(seed, *self._inputs(params, data, tables))
        return self.law.counts_at(self.mean_path(params, data), params, latent, data.y)

    def one_step(self, params: Params, data: Data, tables: Sequence[Any], times: np.ndarray, size: int) -> np.ndarray:
        *latent, seen, _ = self._inputs(params, data, tables)
        cuts = self.law.thresholds(
            self.mean_path(params, data)[[0] if self.mean == "constant" else times], params, size
        )
        return latent_ar.latent_one_step(*latent, np.searchsorted(seen, times), cuts)

    def moments(self, params: Params, lags: int, labels: Sequence[Any]) -> Moments:
        if self.mean != "constant":
            return Moments.undefined(lags)
        law, location = self.law, params[self.law.location][None]
        cuts = law.thresholds(location, params, law.counts_at(location, params, [6.5], [-1])[0] + 1)[0]
        covariances = latent_ar.count_covariances(cuts, self._phi(params) ** np.arange(1, lags + 1))
        return Moments(law.mean(params), law.variance(params), covariances / law.variance(params))


class Copula(SeriesDistribution):
    r"""Counts with a given marginal law and a latent Gaussian AR(1).

    .. math:: y_t = F^{-1}(\Phi(z_t)), \qquad z_t = \phi z_{t-1} + \sqrt{1 - \phi^2}\, e_t

    The latent series is integrated out by quadrature.

    Parameters
    ----------
    mu : tensor_like, scalar or shape (n,)
        The mean of F; a vector has one value for each time point, given ones included.
    ar : tensor_like, scalar or shape (1,), optional
        :math:`\phi`, between −1 and 1. Without it the counts are independent.
    dist, dispersion, eta, nu, zero_prob, mixture_weights, prob, trials : optional
        The law and its parameters, as models/laws.md lists them. Without `dist` it is the one that has those
        given: by default Poisson, and with `dispersion` negative binomial.
    intercept, coef, X, exposure : tensor_like, optional
        In place of `mu`: ``exposure * exp(intercept + X @ coef)``.
    given : tensor_like, optional
        The counts that come just before the series.
    shape : int or tuple
        The last entry is the length.

    Examples
    --------
    >>> import pymc as pm, bayescount as bc
    >>> pm.draw(bc.distributions.Copula.dist(mu=2, ar=-0.6, shape=100), random_seed=1).shape
    (100,)
    """

    @classmethod
    def dist(cls, mu: Any = None, ar: Any = None, **kwargs: Any) -> Array:
        """Return the distribution as an unnamed random variable."""
        fields, inputs = count_arguments(mu, kwargs)
        if ar is not None:
            inputs["ar"] = as_vector(ar)
            if static_shape("ar", inputs["ar"])[-1] != 1:
                raise ValueError("ar must be one coefficient: the latent series is an AR(1).")
        return cls.from_process(CopulaProcess(order=int(ar is not None), **fields), inputs, **kwargs)
