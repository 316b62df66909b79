"""Likelihoods by brute force, from SciPy's distributions. Each gives P(y | its first points); None is a gap."""

import itertools
from functools import cache

import numpy as np
from scipy import integrate, stats


def law(mu, dispersion=0.0):
    return stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mu)) if dispersion else stats.poisson(mu)


@cache
def pmf(mu, dispersion):
    return law(mu, dispersion).pmf(np.arange(200))


def means(params, n, X):
    if "mu" in params:
        return np.full(n, params["mu"])
    return np.exp(params["intercept"] + X[:n] @ np.asarray(params["coef"]))


def over_gaps(joint, y, values):
    """Sum a joint probability over every way to fill the gaps."""
    return sum(joint(filled) for filled in itertools.product(*[range(values) if v is None else [v] for v in y]))


def inar(y, params, options, X=None):
    lags = options["p"] if isinstance(options["p"], list) else range(1, options["p"] + 1)
    mu = means(params, len(y), X)

    @cache
    def step(t, count, past):
        arrivals, total = pmf(mu[t], params.get("dispersion", 0.0)), 0.0
        thinned = [stats.binom.pmf(range(n + 1), n, a) for n, a in zip(past, params["alpha"], strict=True)]
        for survivors in itertools.product(*[range(n + 1) for n in past]):
            if sum(survivors) <= count:
                total += (
                    np.prod([each[k] for each, k in zip(thinned, survivors, strict=True)])
                    * arrivals[count - sum(survivors)]
                )
        return total

    def joint(y):
        return np.prod([step(t, y[t], tuple(y[t - lag] for lag in lags)) for t in range(max(lags), len(y))])

    return over_gaps(joint, y, 45)


def markov(y, params, options, X=None):
    q = np.asarray(params["transition"])
    lags = options["p"] if isinstance(options["p"], list) else range(1, options["p"] + 1)

    def joint(y):
        return np.prod(
            [q[(*(y[t - lag] for lag in reversed(lags)), y[t])] for t in range(max(lags, default=0), len(y))]
        )

    return over_gaps(joint, y, q.shape[-1])


def mtd(y, params, options, X=None):
    weights = params["weights"]
    q = np.broadcast_to(params["transition"], (len(weights), *np.shape(params["transition"])[-2:]))

    def joint(y):
        steps = range(len(weights), len(y))
        return np.prod([sum(w * q[i][y[t - 1 - i], y[t]] for i, w in enumerate(weights)) for t in steps])

    return over_gaps(joint, y, q.shape[-1])


def hmm(y, params, options, X=None):
    q, states = np.asarray(params["transition"]), len(params["mu"])
    first = params.get("initial", np.full(states, 1 / states))
    if options.get("initial", "stationary") == "stationary":
        first = np.linalg.matrix_power(q, 2000)[0]
    emit = [pmf(*each) for each in zip(params["mu"], params.get("dispersion", [0.0] * states), strict=True)]
    total = 0.0
    for path in itertools.product(range(states), repeat=len(y)):
        moves = np.prod([q[a, b] for a, b in itertools.pairwise(path)])
        total += (
            (first[path[0]] if y else 1)
            * moves
            * np.prod([emit[s][v] for s, v in zip(path, y, strict=True) if v is not None])
        )
    return total


def copula(y, params, options, X=None):
    """For up to four points: the outer latent values are integrated in closed form, the inner by quadrature."""
    phi = params["ar"][0] if "ar" in params else 0.0
    scale, box = np.sqrt(1 - phi**2), np.tile([-9.0, 9.0], (4, 1))
    for t, (value, mu) in enumerate(zip(y, means(params, len(y), X), strict=True)):
        if value is not None:
            box[t] = stats.norm.ppf(law(mu, params.get("dispersion", 0.0)).cdf([value - 1, value])).clip(-9, 9)

    def density(z):
        outer = [np.diff(stats.norm.cdf((box[t] - phi * z[:, [i]]) / scale))[:, 0] for i, t in enumerate([0, 3])]
        return outer[0] * outer[1] * stats.norm.pdf(z[:, 0]) * stats.norm.pdf(z[:, 1], phi * z[:, 0], scale)

    return integrate.cubature(density, box[1:3, 0], box[1:3, 1], rtol=1e-11).estimate
