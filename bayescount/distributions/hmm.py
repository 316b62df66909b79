"""The hidden Markov model of counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescount.distributions.base import SeriesDistribution, as_vector, static_shape
from bayescount.distributions.count_process import law_arguments, law_conditions
from bayescount.distributions.process import Conditions, Data, Moments, Params, Process, is_simplex
from bayescount.jit import Array, Likelihood, lib
from bayescount.kernels import hidden_markov
from bayescount.kernels.stationary import stationary_law
from bayescount.laws.counts import draw_counts, kappa_of, log_pmf_table, variance_of
from bayescount.specs import COUNT_LAWS, check_choice


@dataclass(frozen=True)
class HMMProcess(Process):
    """Counts with the law `dist`, whose parameters follow a hidden Markov chain."""

    name = "HMM"
    has_states = True
    dist: str
    states: int
    initial: str

    @property
    def parameters(self) -> dict[str, int]:
        free = {"initial": 1} if self.initial == "free" else {}
        return dict.fromkeys(["mu", *COUNT_LAWS[self.dist]], 1) | {"transition": 2} | free

    def conditions(self, params: Params) -> Conditions:
        rows = [name for name in ("transition", "initial") if name in self.parameters]
        return law_conditions(params) | {f"rows of {name} sum to 1": is_simplex(params[name]) for name in rows}

    def prepare(self, data: Data) -> Sequence[Array]:
        return hidden_markov.distinct_values(data.y)

    def _emission(self, params: Params, counts: Array) -> Array:
        return log_pmf_table(counts, params["mu"], kappa_of(params, np.zeros(self.states)))[0]

    def _initial(self, params: Params) -> Array:
        if self.initial == "stationary":
            return stationary_law(params["transition"])[0]
        return params["initial"] if self.initial == "free" else np.full(self.states, 1 / self.states)

    def _inputs(self, params: Params, tables: Sequence[Array]) -> tuple[Array, ...]:
        return self._emission(params, tables[0]), params["transition"], self._initial(params), tables[1]

    def likelihood(self, params: Params, data: Data, tables: Sequence[Array]) -> tuple[Likelihood, Sequence[Array]]:
        return hidden_markov.hmm_likelihood, self._inputs(params, tables)

    def complete(self, seed: Array, params: Params, data: Data, tables: Sequence[Array]) -> Array:
        path = hidden_markov.draw_states(seed, *self._inputs(params, tables), data.y)
        counts = draw_counts(seed + 1, params["mu"][path], kappa_of(params, params["mu"])[path])
        return lib(counts).where(data.y >= 0, data.y, counts)

    def one_step(self, params: Params, data: Data, tables: Sequence[Any], times: np.ndarray, size: int) -> np.ndarray:
        filtered = self.state_probabilities(params, data, tables)[0]
        predicted = np.vstack([self._initial(params), filtered @ params["transition"]])
        return predicted[times] @ np.exp(self._emission(params, np.arange(size))).T

    def moments(self, params: Params, lags: int, labels: Sequence[Any]) -> Moments:
        transition, law = params["transition"], stationary_law(params["transition"])[0]
        mean = law @ params["mu"]
        spread = ahead = params["mu"] - mean
        variance, covariances = law @ (variance_of(params) + spread**2), np.empty(lags)
        for lag in range(lags):
            ahead = transition @ ahead
            covariances[lag] = (law * spread) @ ahead
        return Moments(mean, variance, covariances / variance)

    def state_probabilities(self, params: Params, data: Data, tables: Sequence[Any]) -> tuple[np.ndarray, ...]:
        return hidden_markov.state_probabilities(*self._inputs(params, tables))

    def most_likely_path(self, params: Params, data: Data, tables: Sequence[Any]) -> np.ndarray:
        return hidden_markov.most_likely_path(*self._inputs(params, tables))


class HMM(SeriesDistribution):
    r"""Hidden Markov model of counts, with the states summed out by the forward algorithm.

    .. math:: y_t \mid s_t \sim \mathrm{law}(\mu_{s_t}), \qquad P(s_t = j \mid s_{t-1} = i) = Q_{ij}

    Parameters
    ----------
    mu : tensor_like, shape (states,)
        The mean in each state.
    transition : tensor_like, shape (states, states)
        Q, whose rows sum to 1.
    initial : {"stationary", "uniform"} or tensor_like of shape (states,)
        The law of the first state.
    dispersion : tensor_like, scalar or shape (states,), optional
        Makes the counts negative binomial, with variance ``mu + dispersion * mu**2``.
    dist : {"poisson", "negbin"}, optional
    given : tensor_like, optional
        The counts that come just before the series.
    shape : int or tuple
        The last entry is the length.

    Examples
    --------
    >>> import pymc as pm, bayescount as bc
    >>> regimes = bc.distributions.HMM.dist(mu=[2, 9], transition=[[0.9, 0.1], [0.2, 0.8]], shape=50)
    >>> pm.draw(regimes, random_seed=1).shape
    (50,)
    """

    @classmethod
    def dist(
        cls,
        mu: Any,
        transition: Any,
        *,
        initial: Any = "stationary",
        dispersion: Any = None,
        dist: str | None = None,
        **kwargs: Any,
    ) -> Array:
        """Return the distribution as an unnamed random variable."""
        states = static_shape("mu", as_vector(mu))[-1]
        if static_shape("transition", transition)[-2:] != (states, states):
            raise ValueError(f"transition must be {states} by {states}, as mu has {states} states.")
        law, shape = law_arguments(dist, dispersion)
        vectors = {"mu": as_vector(mu)} | {name: as_vector(each) * np.ones(states) for name, each in shape.items()}
        if isinstance(initial, str):
            check_choice("initial", initial, ["stationary", "uniform"])
        else:
            vectors["initial"], initial = as_vector(initial), "free"
        inputs = {name: pt.specify_shape(each, (..., states)) for name, each in vectors.items()}
        transition = pt.specify_shape(as_vector(transition), (..., states, states))
        return cls.from_process(HMMProcess(law, states, initial), inputs | {"transition": transition}, **kwargs)
