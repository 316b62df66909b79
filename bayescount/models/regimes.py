"""Models that switch between hidden states."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescount import specs
from bayescount.distributions import HMM
from bayescount.kernels.stationary import stationary_law
from bayescount.models import regions
from bayescount.models.building import DISPERSION_SCALE, Builder, Priors, count_level


def hmm(
    y: Any,
    *,
    states: int = 2,
    dist: str = "poisson",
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
    dist : {"poisson", "negbin"}
        The law of a count in each state.
    initial : {"stationary", "free", "uniform"}
        The law of the first state.
    order_by : {"mu", "dispersion"}
        The parameter that increases from state to state.
    priors : dict, optional
        Distributions made with ``.dist()``, by parameter name; each is cut to the model's constraints.
    condition_on : int, optional
        How many first points are given, not scored; by default none.

    Returns
    -------
    pymc.Model
        With `mu` (state,), `transition` (state, next_state) and `marginal_mean`; `dispersion` (state,) for
        "negbin", and `initial` (state,) if it is free.

    Examples
    --------
    >>> import bayescount as bc
    >>> model = bc.models.hmm(bc.datasets.load("earthquakes"), states=3)
    >>> [rv.name for rv in model.free_RVs]
    ['mu', 'transition']
    """
    spec = specs.hmm(y, states, dist, initial, order_by, condition_on)
    build, level = Builder(spec, priors), count_level(spec.series)
    counts = spec.series.values[spec.series.observed]
    guesses = _level_guesses(counts, level, states)
    spread = np.sqrt(np.log1p(max(counts.var(), min(level, level**2)) / level**2))
    centres = {"mu": (build.from_data("log_level", np.log(level)), build.from_data("log_spread", 2 * spread))}
    if "dispersion" in spec.dims:
        centres["dispersion"] = (build.log_dispersion() - 1, pt.as_tensor(DISPERSION_SCALE))
    law = {}
    for name, (location, scale) in centres.items():
        if name != order_by or states == 1:
            law[name] = build.positive(name, location, scale)
            continue
        start = build.from_data("mu_start", guesses[0]) if name == "mu" else pt.exp(location) * np.arange(1, states + 1)
        draws = pt.sort(pm.LogNormal.dist(location, scale, shape=(1, states)), axis=-1)
        default = pm.LogNormal.dist(location, scale, shape=states)
        law[name] = build.declare(name, default, regions.INCREASING, start, draws)
    # Staying is as likely a priori as twice all the moves together, however many states there are.
    transition = build.probabilities("transition", 1 + np.eye(states) * (2 * states - 3))
    return build.observe(
        "hmm",
        {"states": states, "dist": dist, "initial": initial, "order_by": order_by, "condition_on": condition_on},
        HMM,
        {"transition": transition, "initial": build.probabilities("initial") if initial == "free" else initial, **law},
        marginal_mean=(stationary_law(transition)[0] * law["mu"]).sum(),
        starts=[{"mu": guess} for guess in guesses] if states > 1 else (),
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
