"""Adjusts a pairwise likelihood, so that its posterior is as wide as its maximum varies from series to series.

With H the pairwise information and J the variance of the score, that variance is H⁻¹ J H⁻¹. The log-likelihood is
multiplied by a power, and stretched about its maximum in unconstrained coordinates until its curvature is the
inverse of that (Ribatet, Cooley and Davison 2012). The power takes the geometric mean of the correction, since it
keeps a skewed shape where a stretch would not.
"""

from collections.abc import Callable

import numpy as np
from pytensor.raise_op import CheckAndRaise
from scipy import linalg, optimize

from bayescount.jit import Array, lib

REPLICATES = 600
# A weak pull towards the start keeps the maximum off the boundary, where there would be no curvature.
_PULL, _STEP = 0.1, 1e-4
_unchanged = CheckAndRaise(
    ValueError,
    "The pairwise likelihood was adjusted to the series that the model was built with, and that has changed since. "
    "Build the model again for the new series.",
)


def _checksum(y: Array, weights: Array) -> Array:
    return (((y + 3) * (1 + weights) * (1 + lib(y).arange(y.shape[0]) ** 2 % 9973)) ** 2 % 1_000_003).sum()


def adjustment(
    tables: Callable[[np.ndarray, int], np.ndarray],
    simulate: Callable[[np.ndarray, int], np.ndarray],
    start: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    lags: tuple[int, ...],
) -> np.ndarray:
    """The vector that `adjusted` takes, for the coded series `y` whose points with a weight are scored.

    At unconstrained parameters, `tables` gives the pairs' laws below a size, and `simulate` a series from a seed.
    """
    ends = [h + np.flatnonzero((y[:-h] >= 0) & (weights[h:] > 0)) for h in lags]
    rows, later = np.repeat(np.arange(len(lags)), [len(each) for each in ends]), np.concatenate(ends)
    earlier = later - np.array(lags)[rows]

    def cost(x: np.ndarray) -> float:
        found = tables(x, y.max() + 1)[rows, y[earlier], y[later]]
        return float(np.nan_to_num(_PULL * ((x - start) ** 2).sum() / 2 - np.log(found + 1e-290).sum(), nan=1e100))

    bounds = [(each - 10, each + 10) for each in start]
    centre = optimize.minimize(cost, start, jac="3-point", method="L-BFGS-B", bounds=bounds, tol=1e-11).x
    paths = np.array([simulate(centre, seed) for seed in range(REPLICATES)])
    # A rare huge count would only make the tables large.
    size = int(min(paths.max(), np.quantile(paths, 0.9999) + y.max())) + 1
    law, paths = tables(centre, size) + 1e-290, np.minimum(paths, size - 1)
    steps = _STEP * np.eye(len(start))
    slopes = np.stack([tables(centre + step, size) - tables(centre - step, size) for step in steps], axis=-1)
    scores = slopes / (2 * _STEP * law[..., None])
    information = np.einsum("h,hxy,hxyi,hxyj->ij", np.bincount(rows, minlength=len(lags)), law, scores, scores)
    totals = np.array([scores[rows, path[earlier], path[later]].sum(axis=0) for path in paths])
    # A direction without information is left as it is.
    floor = 1e-3 * _PULL * np.eye(len(start))
    ratios, axes = linalg.eigh(information + floor, totals.T @ totals / REPLICATES + floor)
    power = np.exp(np.log(ratios).mean())
    stretch = axes * np.sqrt(ratios / power) @ np.linalg.inv(axes)
    return np.concatenate([[_checksum(y, weights), power], centre, stretch.ravel()])


def adjusted(total: Callable[[Array], Array], x: Array, size: int, found: Array, y: Array, weights: Array) -> Array:
    """The adjusted log-likelihood at the `size` unconstrained parameters `x`, from the plain `total`."""
    power = _unchanged(found[1], abs(found[0] - _checksum(y, weights)) < 0.5)
    centre, stretch = found[2 : 2 + size], found[2 + size :].reshape((size, size))
    return power * total(centre + (stretch * (x - centre)).sum(axis=1))
