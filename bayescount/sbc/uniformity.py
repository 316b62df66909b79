"""Whether ranks are uniform, by their empirical distribution function (Säilynoja, Bürkner and Vehtari 2022)."""

import numpy as np
from scipy import optimize, stats

# A rank is the number of so many posterior draws that lie below the truth.
DRAWS = 99
LEVELS = np.arange(1, DRAWS + 1) / (DRAWS + 1)


def counts_below(ranks: np.ndarray) -> np.ndarray:
    """How many ranks lie below each of `LEVELS`."""
    return np.bincount(ranks, minlength=DRAWS + 1).cumsum()[:-1]


def _tails(counts: np.ndarray, n: int, level: np.ndarray | float) -> np.ndarray:
    return np.minimum(stats.binom.cdf(counts, n, level), stats.binom.sf(counts - 1, n, level))


def _chance_of_leaving(n: int, tail: float) -> float:
    """The probability that n uniform ranks reach, at some level, a count as far out as `tail`."""
    every, counts, mass, reached, left = np.arange(n + 1), np.zeros(1, dtype=int), np.ones(1), 0.0, 0.0
    for level in LEVELS:
        ahead = mass @ stats.binom.pmf(every - counts[:, None], n - counts[:, None], (level - reached) / (1 - reached))
        inside = _tails(every, n, level) > tail * (1 + 1e-9)
        counts, mass, reached, left = every[inside], ahead[inside], level, left + ahead[~inside].sum()
    return min(float(left), 1.0)


def p_value(ranks: np.ndarray) -> float:
    """The exact probability that uniform ranks stray as far as these, at any level."""
    return _chance_of_leaving(len(ranks), _tails(counts_below(ranks), len(ranks), LEVELS).min())


def band(n: int, prob: float) -> tuple[np.ndarray, np.ndarray]:
    """The counts between which n uniform ranks stay at all levels at once, with about that probability."""
    log_tail = optimize.brentq(lambda x: _chance_of_leaving(n, np.exp(x)) - 1 + prob, -30, 0, xtol=0.02)
    return stats.binom.ppf(np.exp(log_tail), n, LEVELS), stats.binom.isf(np.exp(log_tail), n, LEVELS)
