"""The hidden Markov model of counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescount.distributions.base import SeriesDistribution, as_vector, static_shape
from bayescount.distributions.count_process import LawProcess, law_arguments, law_conditions, location_argument
from bayescount.distributions.process import Conditions, Data, Moments, Params, is_simplex
from bayescount.jit import Array, Likelihood, lib
from bayescount.kernels import hidden_markov
from bayescount.kernels.stationary import stationary_law
from bayescount.laws.counts import log_pmf_table
from bayescount.lawtable import Law
from bayescount.specs import check_choice


@dataclass(frozen=True)
class HMMProcess(LawProcess):
    """Counts with the law `dist`, whose parameters follow a hidden Markov chain."""

    name = "HMM"
    has_states = True
    states: int
    initial: str

    @property
    def parameters(self) -> dict[str, int]:
        free = {"initial": 1} if self.initial == "free" else {}
        return self.law_ranks(self.law.location, 1) | {"transition": 2} | free

    @property
    def largest(self) -> int | None:
        return self.trials or None

    def conditions(self, params: Params) -> Conditions:
        rows = [name for name in ("transition", "initial") if name in self.parameters]
        return law_conditions(params) | {f"rows of {name} sum to 1": is_simplex(params[name]) for name in rows}

    def prepare(self, data: Data) -> Sequence[Array]:
        return hidden_markov.distinct_values(data.y)

    def _emission(self, params: Params, counts: Array) -> Array:
        law, states = self.law, np.arange(self.states)
        if law.is_negbin:
            return log_pmf_table(counts, params["mu"], law.kappa(params, np.zeros(self.states)))[0]
        values, laws = (counts[:, None] + 0 * states).ravel(), (0 * counts[:, None] + states).ravel()
        table = law.log_pmf(params[law.location], params, values, laws)
        return lib(table).where(values >= 0, table, 0.0).reshape((-1, self.states))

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
        counts = self.law.draw(seed + 1, params[self.law.location], params, path)
        return lib(counts).where(data.y >= 0, data.y, counts)

    def one_step(self, params: Params, data: Data, tables: Sequence[Any], times: np.ndarray, size: int) -> np.ndarray:
        filtered = self.state_probabilities(params, data, tables)[0]
        predicted = np.vstack([self._initial(params), filtered @ params["transition"]])
        return predicted[times] @ np.exp(self._emission(params, np.arange(size))).T

    def moments(self, params: Params, lags: int, labels: Sequence[Any]) -> Moments:
        transition, law = params["transition"], stationary_law(params["transition"])[0]
        mean = law @ self.law.mean(params)
        spread = ahead = self.law.mean(params) - mean
        variance, covariances = law @ (self.law.variance(params) + spread**2), np.empty(lags)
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
    dist, dispersion, eta, nu, zero_prob, mixture_weights, prob, trials : optional
        The law and its parameters, as models/laws.md lists them. Without `dist` it is the one that has those
        given: by default Poisson, and with `dispersion` negative binomial.
        Each parameter is shared, or has a first axis over states.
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
    def dist(cls, mu: Any = None, transition: Any = None, *, initial: Any = "stationary", **kwargs: Any) -> Array:
        """Return the distribution as an unnamed random variable."""
        fields, shapes = law_arguments(kwargs)
        law, location = Law(**fields), location_argument(mu, kwargs, fields)
        if location is None or transition is None:
            raise ValueError(f"HMM needs {law.location} and transition.")
        each = (law.components,) * bool(law.components)
        states = static_shape(law.location, pt.atleast_Nd(as_vector(location), n=1 + len(each)))[-1 - len(each)]
        if static_shape("transition", transition)[-2:] != (states, states):
            raise ValueError(f"transition must be {states} by {states}, as {law.location} has {states} states.")
        inputs = {law.location: as_vector(location)} | {
            name: as_vector(value) * np.ones((states, *each)) for name, value in shapes.items()
        }
        inputs = {name: pt.specify_shape(value, (..., states, *each)) for name, value in inputs.items()}
        if isinstance(initial, str):
            check_choice("initial", initial, ["stationary", "uniform"])
        else:
            inputs["initial"], initial = pt.specify_shape(as_vector(initial), (..., states)), "free"
        inputs["transition"] = pt.specify_shape(as_vector(transition), (..., states, states))
        return cls.from_process(HMMProcess(states=states, initial=initial, **fields), inputs, **kwargs)
