"""Models that switch between hidden states."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescount import specs
from bayescount.distributions import HMM
from bayescount.kernels.stationary import stationary_law
from bayescount.models import regions
from bayescount.models.building import Builder, Priors, count_level


def hmm(
    y: Any,
    *,
    states: int = 2,
    dist: str = "poisson",
    trials: int | None = None,
    components: int | None = None,
    initial: str = "stationary",
    order_by: str = "mu",
    priors: Priors = None,
    condition_on: int | None = None,
) -> pm.Model:
    r"""Hidden Markov model: counts whose law switches between regimes.

    .. math:: y_t \mid s_t \sim \mathrm{law}(\mu_{s_t}), \qquad P(s_t = j \mid s_{t-1} = i) = Q_{ij}

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Counts; NaN is a gap.
    states : int
    dist : str
        The law of a count in each state: "poisson", "negbin", "geometric", "binomial", "genpoisson", "cmp",
        "poisson_mixture", "zip" or "zinb".
    trials : int, optional
        For "binomial".
    components : int, optional
        For "poisson_mixture"; by default 2.
    initial : {"stationary", "free", "uniform"}
        The law of the first state.
    order_by : str
        The parameter of the law that increases from state to state; in a mixture, its lowest `mu`.
    priors : dict, optional
        Distributions made with ``.dist()``, by parameter name; each is cut to the model's constraints.
    condition_on : int, optional
        How many first points are given, not scored; by default none.

    Returns
    -------
    pymc.Model
        With `mu` (state,), `transition` (state, next_state) and `marginal_mean`; the law's other
        parameters (state,), and `initial` (state,) if it is free.

    Examples
    --------
    >>> import bayescount as bc
    >>> model = bc.models.hmm(bc.datasets.load("earthquakes"), states=3)
    >>> [rv.name for rv in model.free_RVs]
    ['mu', 'transition']
    """
    spec = specs.hmm(y, states, dist, initial, order_by, condition_on, trials, components)
    build, level = Builder(spec, priors), count_level(spec.series)
    counts = spec.series.values[spec.series.observed]
    guesses, mixed, binomial = _level_guesses(counts, level, states), spec.law.components, spec.law.trials
    ordered = spec.law.location if order_by == "mu" else order_by
    if binomial:
        law = {"prob": build.flat("prob", regions.Region(0, 1, regions.INCREASE))}
        guesses = [
            np.minimum(guess, binomial * (1 - 0.01 * np.arange(states, 0, -1) / states)) / binomial for guess in guesses
        ]
    else:
        spread = np.sqrt(np.log1p(max(counts.var(), min(level, level**2)) / level**2))
        prior = build.log_level(), build.from_data("log_spread", 2 * spread)
        if mixed:
            guesses = [
                np.outer(guess, np.linspace(1 - width, 1 + width, mixed)) for guess in guesses for width in (0.2, 0.7)
            ]
            draws = pt.sort(pm.LogNormal.dist(*prior, shape=(states, mixed)), axis=-1)
            default, region = (
                pm.LogNormal.dist(*prior, shape=(states, mixed)),
                regions.Region(0, joint=regions.GRID_INCREASES),
            )
            mu = build.declare(
                "mu", default, region, build.from_data("mu_start", guesses[0]), draws[draws[:, 0].argsort()][None]
            )
        elif ordered == "mu" and states > 1:
            mu = build.increasing("mu", *prior, build.from_data("mu_start", guesses[0]))
        else:
            mu = build.positive("mu", *prior)
        law = {"mu": mu}
    law |= build.law_shapes(1.0, ordered if states > 1 else "")
    # Staying is as likely a priori as twice all the moves together, however many states there are.
    transition = build.probabilities("transition", 1 + np.eye(states) * (2 * states - 3))
    return build.observe(
        "hmm",
        {"states": states, **spec.law.options, "initial": initial, "order_by": order_by, "condition_on": condition_on},
        HMM,
        {"transition": transition, "initial": build.probabilities("initial") if initial == "free" else initial, **law},
        marginal_mean=(stationary_law(transition)[0] * build.law_mean(law)).sum(),
        starts=[{spec.law.location: guess} for guess in guesses] if states > 1 else (),
    )


def _level_guesses(counts: np.ndarray, level: float, states: int) -> list[np.ndarray]:
    """Ways to spread the states' means over the data: by quantile, by value, and at random."""
    rng, middles = np.random.default_rng(0), (np.arange(states) + 0.5) / states
    ends = np.sqrt([counts.min(), counts.max()])
    guesses = [
        np.quantile(counts, middles),
        np.linspace(ends[0], ends[1], states) ** 2,
        np.interp(middles, [0, 1], ends) ** 2,
    ]
    guesses.append(np.append(np.quantile(counts, middles[:-1] * states / max(states - 1, 1)), counts.max()))
    guesses += [np.quantile(counts, np.sort(rng.beta(0.6, 0.6, states))) for _ in range(2 * states)]
    # Ties and zeros would put a start on the edge of the ordered region.
    nudge = 0.1 * min(level, np.sqrt(level)) * np.arange(1, states + 1)
    return [guess + nudge for guess in guesses]
