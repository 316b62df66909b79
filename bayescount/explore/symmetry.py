"""A test of time reversibility."""

from typing import Any

import numpy as np
import pandas as pd

from bayescount import limits
from bayescount.explore.correlograms import by_lag
from bayescount.explore.inputs import EXACT, check_resamples, standardised, unbroken
from bayescount.explore.results import HypothesisTest

_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 200


def reversibility(
    y: Any, *, lags: int = 3, block: int | None = None, resamples: int = 1999, random_seed: Any = None
) -> HypothesisTest:
    """Test whether a stationary series has the same law backwards as forwards, as a Gaussian ARMA has.

    If so, each difference d = y_t − y_(t−k) is symmetric, and E sin(ωd) = 0 for every ω (Chen, Chou and Kuan's idea).
    Averaged over an exponential law of ω, sin(ωd) is ψ = u / (1 + u²), with u = d / sd(d). The ψ, less their
    regression on differences that have mean 0 in any stationary series, are summed in blocks, to S_b. The statistic
    is the largest ``|Σ S_b| / √(Σ S_b²)`` over the lags. Reversing a block changes the sign of its sum, so the null
    law is simulated by random signs. That is approximate: it takes the blocks as independent.

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Without gaps, and with more than two values.
    lags : int
        The differences at lags 1 to `lags` are tested together.
    block : int, optional
        The blocks' length; by default √n, at least 2 `lags`, and at least n / 200. There must be 8 blocks or more.
    resamples : int
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    HypothesisTest
        `table` has, for each lag, the signed `statistic`, which is positive for slow rises and sharp falls, its
        own `p_value`, and the 5% `critical` value of the largest. `details` has `lags`, `block` and `resamples`.

    Examples
    --------
    >>> import numpy as np
    >>> import bayescount as bc
    >>> bc.explore.reversibility(np.log(bc.datasets.load("lynx")), random_seed=1).p_value < 0.05
    True
    """
    lags, resamples = limits.whole_number("lags", lags, 1), check_resamples(resamples)
    limits.enforce("lags", lags, limits.LONG_LAGS, "Irreversibility shows at short lags.")
    values, name = unbroken(y, "reversibility", 2 * _FEWEST_BLOCKS + 1)
    if len(np.unique(values)) < 3:
        raise ValueError("The series has only two values, so its rises and falls are symmetric whatever its law.")
    n = len(values) - lags
    usual = max(min(round(np.sqrt(max(n, 1))), n // _FEWEST_BLOCKS), 2 * lags, n // _MOST_BLOCKS)
    block = usual if block is None else limits.whole_number("block", block, 1)
    if n // block < _FEWEST_BLOCKS:
        raise ValueError(
            f"{len(values)} points are too few for lags={lags} and {_FEWEST_BLOCKS} blocks of {block}; "
            "lower lags or block."
        )
    starts = np.arange(n // block) * n // (n // block)
    values, ranks = standardised(values), pd.Series(values).rank(pct=True).to_numpy()
    sums = np.column_stack([np.add.reduceat(_asymmetry(values, ranks, k)[-n:], starts) for k in range(1, lags + 1)])
    sizes = np.linalg.norm(sums, axis=0)
    sums = sums / np.where(sizes > EXACT, sizes, np.inf)
    rng, found = np.random.default_rng(random_seed), sums.sum(axis=0)
    draws = np.abs([(2.0 * (rng.random(len(sums)) < 0.5) - 1) @ sums for _ in range(resamples)])
    # Signs that are all alike tie with the data, up to rounding.
    level = np.abs(found) - 1e-9
    columns = {
        "statistic": found,
        "p_value": (1 + (draws >= level).sum(axis=0)) / (1 + resamples),
        "critical": np.quantile(draws.max(axis=1), 0.95),
    }
    return HypothesisTest(
        kind="reversibility",
        title="Time-reversibility test",
        null=f"{name} is stationary, and has the same law backwards as forwards",
        statistic=float(np.abs(found).max()),
        p_value=float((1 + (draws.max(axis=1) >= level.max()).sum()) / (1 + resamples)),
        table=by_lag(columns, 1),
        details={"lags": lags, "block": block, "resamples": resamples},
    )


def _asymmetry(values: np.ndarray, ranks: np.ndarray, lag: int) -> np.ndarray:
    """ψ of the differences, less its part that is linear in them and in the differences of the ranks.

    That part has mean 0 in any stationary series, and it cancels between neighbouring blocks. Left in, it would
    swell the blocks' sums but not their total, and the test would seldom reject.
    """
    steps, moves = values[lag:] - values[:-lag], ranks[lag:] - ranks[:-lag]
    if (size := np.sqrt(np.mean(steps**2))) < EXACT:
        return np.zeros(len(steps))
    u = steps / size
    psi, linear = u / (1 + u**2), np.column_stack([u, moves])
    return psi - linear @ np.linalg.lstsq(linear, psi, rcond=EXACT)[0]
