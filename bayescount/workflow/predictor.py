"""A process, a series and draws of its parameters: all that predictions need. No PyMC model is involved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescount import layout
from bayescount.distributions.process import Data, Params, Process
from bayescount.kernels import BREAK, GAP
from bayescount.kernels.coding import code_series
from bayescount.models.building import filled
from bayescount.series import Series


@dataclass(frozen=True, eq=False)
class Predictor:
    """`draws` holds each of the process's parameters, with the draws of all chains along the first axis."""

    process: Process
    series: Series
    roles: np.ndarray
    draws: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(next(iter(self.draws.values())))

    @cached_property
    def scored(self) -> np.ndarray:
        """Positions of the scored points."""
        return np.flatnonzero(self.roles == layout.SCORED)

    @property
    def times(self) -> pd.Index:
        """Labels of the scored points."""
        return self.series.index[self.scored]

    @cached_property
    def data(self) -> Data:
        """The observed series, coded."""
        y = np.where(self.series.observed, self.series.values, np.where(self.roles == layout.GAP, GAP, BREAK))
        return Data(y, filled(self.series.design), filled(self.series.offset))

    @cached_property
    def tables(self) -> Sequence[Any]:
        """What the process prepares from the observed series."""
        return self.process.prepare(self.data)

    def thin(self, count: int) -> np.ndarray:
        """At most `count` draws, spread evenly over the chains."""
        return np.unique(np.linspace(0, len(self) - 1, min(count, len(self))).round().astype(int))

    def each(self, chosen: np.ndarray | None = None) -> Iterator[Params]:
        """The parameters of each chosen draw; by default of all."""
        for i in range(len(self)) if chosen is None else chosen:
            yield {name: values[i] for name, values in self.draws.items()}

    def terms(self, times: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """log p(y_t | the past) for each chosen draw (rows) at each position in `times` (columns)."""
        out = np.empty((len(self) if chosen is None else len(chosen), len(times)))
        for row, params in zip(out, self.each(chosen), strict=True):
            kernel, inputs = self.process.likelihood(params, self.data, self.tables)
            row[:] = kernel.terms(*inputs)[times]
        return out

    def complete(self, data: Data, keep: Any, rng: np.random.Generator, chosen: np.ndarray | None = None) -> np.ndarray:
        """Draw the unknown points of `data` once for each chosen draw, and return the positions `keep`."""
        tables = self.process.prepare(data)
        seeds = rng.integers(2**31 - 2, size=len(self) if chosen is None else len(chosen))
        out = np.empty((len(seeds), len(data.y[keep])), dtype="int64")
        for row, seed, params in zip(out, seeds, self.each(chosen), strict=True):
            row[:] = self.process.complete(seed, params, data, tables)[keep]
        return out

    def replicates(self, rng: np.random.Generator, chosen: np.ndarray | None = None) -> np.ndarray:
        """Free-running paths from the given points, at the scored points."""
        given = self.series.values[self.roles == layout.GIVEN]
        y, _ = code_series(np.full(len(self.scored), BREAK), self.roles, given)
        return self.complete(self.data._replace(y=y), self.scored, rng, chosen)
