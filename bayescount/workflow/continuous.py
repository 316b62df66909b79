"""The one-step-ahead law of a positive series, which has a density in place of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import integrate, special

from bayescount.workflow.calibration import OneStepLaw
from bayescount.workflow.diagnostics import tail_levels

# Quantiles and the ranked probability score come from the law at the points that have these normal scores.
_GRID = np.linspace(-6, 6, 61)


@dataclass(frozen=True, eq=False)
class OneStepDensity(OneStepLaw):
    """The density of y_t given the past, averaged over posterior draws, at each scored point."""

    @cached_property
    def chosen(self) -> np.ndarray:
        return self.predictor.thin(int(np.clip(100_000 // len(self.predictor.scored), 16, 200)))

    @cached_property
    def _averages(self) -> tuple[np.ndarray, ...]:
        """The grid, the cdf on it, and the columns: mass below, mass above, first and second moment."""
        one, count = self.predictor, len(self.chosen)
        centre, y = {name: each.mean(axis=0) for name, each in one.draws.items()}, one.series.values[one.scored, None]
        grid = one.process.one_step_density(centre, one.data, one.scored).ppf(special.ndtr(_GRID))
        cdf, columns = np.zeros(grid.shape), np.zeros((len(y), 4))
        for params in one.each(self.chosen):
            law = one.process.one_step_density(params, one.data, one.scored)
            cdf += law.cdf(grid) / count
            columns += np.hstack([law.cdf(y), law.sf(y), law.mean(), law.var() + law.mean() ** 2]) / count
        return grid, cdf, columns

    @cached_property
    def points(self) -> pd.DataFrame:
        y, (grid, cdf, columns) = self.predictor.series.values[self.predictor.scored], self._averages
        below, above, mean, square = columns.T
        # The score is E|Y − y| − E|Y − Y'| / 2, written as integrals of smooth functions of the cdf.
        area = integrate.cumulative_simpson(cdf, x=grid + 1e-300 * np.arange(len(_GRID)), initial=0)
        at = np.minimum((grid <= y[:, None]).sum(axis=1), len(_GRID))[:, None] - 1
        left, level, before = (np.take_along_axis(each, np.maximum(at, 0), axis=1)[:, 0] for each in (grid, cdf, area))
        up_to = np.maximum(before + (y - left) * (level + below) / 2, 0)
        spread = integrate.simpson(cdf * (1 - cdf), x=grid)
        found = {"below": below, "above": above, "error": y - mean, "variance": square - mean**2}
        return self._with_log_p([found | {"ranked_probability": mean - y + 2 * up_to - spread, "brier": np.nan * y}])

    @property
    def _log_mass(self) -> np.ndarray:
        return np.full(len(self.points), -np.inf)

    def coverage(self, probs: Sequence[float]) -> pd.DataFrame:
        (grid, cdf, columns), probs, rows = self._averages, np.atleast_1d(probs).tolist(), []
        scores = special.ndtri(np.clip(cdf, 1e-15, 1 - 1e-15))
        for prob in probs:
            low, high = tail_levels(prob)
            ends = np.exp(
                [np.interp(special.ndtri([low, high]), z, np.log(x)) for z, x in zip(scores, grid, strict=True)]
            )
            rows.append([((low <= columns[:, 0]) & (columns[:, 0] <= high)).mean(), prob, (np.diff(ends) ** 2).mean()])
        return self._labelled(
            pd.DataFrame(rows, pd.Index(probs, name="prob"), ["coverage", "expected", "mean_squared_width"])
        )
