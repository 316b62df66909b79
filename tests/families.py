"""The table of the conformance suite. A new family adds its rows here, and an oracle in oracles.py."""

import warnings
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import oracles
import pandas as pd
import pymc as pm

import bayescount as bc
from bayescount.graphs import INTERPRETED
from bayescount.workflow.observed import observed_in
from bayescount.workflow.predictor import Predictor


@dataclass(frozen=True, eq=False)
class Family:
    """A factory with its options, true parameters, and short series for the oracle."""

    id: str
    factory: str
    options: dict
    truth: dict
    short: list
    gappy: list = field(default_factory=list)  # empty if the family conditions afresh after a gap

    @property
    def size(self):
        """The number of categories, or None for counts."""
        return np.shape(self.truth["transition"])[-1] if self.factory in ("markov", "mtd") else None

    def covariates(self, n):
        """A season, and a year, which is far from 0."""
        if "coef" not in self.truth:
            return None
        t = np.arange(n)
        return np.column_stack([np.sin(t * np.pi / 6), 2000 + (t % 40) / 4])

    def arguments(self, n):
        X = self.covariates(n)
        extra = {} if X is None else {"X": pd.DataFrame(X, columns=["season", "year"])}
        return self.options | extra | ({"categories": list(range(self.size))} if self.size else {})

    def model(self, y):
        return getattr(bc.models, self.factory)(y, **self.arguments(len(y)))

    def reference(self, y):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.exceptions.BoundaryWarning)  # expected of some rows
            return getattr(bc.reference, self.factory)(y, **self.arguments(len(y)))

    def oracle(self, y):
        return getattr(oracles, self.factory)(list(y), self.truth, self.options, self.covariates(len(y))) if y else 1.0

    def simulate(self, n, seed, draws=1):
        """Series from the true parameters, through the model's own distribution."""
        model = pm.do(self.model(np.arange(n) % 2), {k: np.asarray(v, float) for k, v in self.truth.items()})
        paths = np.atleast_2d(pm.draw(model["y"], draws, seed, mode=INTERPRETED))
        paths = np.hstack([np.tile(np.arange(n - paths.shape[1]) % 2, (draws, 1)), paths])
        return paths[0] if draws == 1 else paths

    def at_truth(self, y, draws=1):
        """A predictor whose every draw is the truth."""
        observed = observed_in(self.model(y))
        values = {k: np.broadcast_to(np.asarray(v, float), (draws, *np.shape(v))) for k, v in self.truth.items()}
        return Predictor(observed.process, observed.series, observed.roles, values)


Q3 = [[0.7, 0.2, 0.1], [0.15, 0.6, 0.25], [0.3, 0.1, 0.6]]
STICKY = [[0.9, 0.06, 0.04], [0.05, 0.88, 0.07], [0.08, 0.07, 0.85]]
REGRESSION = {"intercept": -99.5, "coef": [0.6, 0.05]}
COUNTS, COUNT_GAPS = [2, 0, 3, 5, 1, 4], [3, None, None, 4, 1, 2]
LABELS, LABEL_GAPS = [0, 1, 1, 0, 1, 0, 0, 1], [0, 1, 1, None, 1, None, None, 0, 1, 1]
FAMILIES = [
    Family("inar1", "inar", {"p": 1}, {"alpha": [0.5], "mu": 2.0}, COUNTS, COUNT_GAPS),
    Family(
        "inar2-negbin",
        "inar",
        {"p": 2, "dist": "negbin"},
        {"alpha": [0.35, 0.25], "mu": 1.5, "dispersion": 0.7},
        COUNTS,
    ),
    Family(
        "inar1-negbin-X",
        "inar",
        {"p": 1, "dist": "negbin"},
        {"alpha": [0.4], "dispersion": 0.3, **REGRESSION},
        COUNTS,
        COUNT_GAPS,
    ),
    Family("markov0", "markov", {"p": 0}, {"transition": [0.5, 0.3, 0.2]}, LABELS, LABEL_GAPS),
    Family(
        "markov2",
        "markov",
        {"p": 2},
        {"transition": [[[0.7, 0.3], [0.2, 0.8]], [[0.4, 0.6], [0.65, 0.35]]]},
        LABELS,
        LABEL_GAPS,
    ),
    Family(
        "mtd2",
        "mtd",
        {"p": 2},
        {"weights": [0.6, 0.4], "transition": Q3},
        [0, 2, 1, 1, 2, 0],
        [0, 2, None, 1, None, None, 2, 0],
    ),
    Family(
        "mtdg2",
        "mtd",
        {"p": 2, "per_lag": True},
        {"weights": [0.5, 0.5], "transition": [[[0.9, 0.1], [0.3, 0.7]], [[0.2, 0.8], [0.85, 0.15]]]},
        LABELS,
        LABEL_GAPS,
    ),
    Family(
        "hmm3",
        "hmm",
        {"states": 3},
        {"mu": [2.0, 9.0, 22.0], "transition": STICKY},
        [1, 8, 25, 14, 3],
        [None, 8, None, 14, 3],
    ),
    Family(
        "hmm2-negbin-free",
        "hmm",
        {"states": 2, "dist": "negbin", "initial": "free"},
        {"mu": [2.0, 15.0], "dispersion": [0.4, 0.15], "transition": [[0.9, 0.1], [0.15, 0.85]], "initial": [0.3, 0.7]},
        COUNTS,
        COUNT_GAPS,
    ),
    Family("copula-negative", "copula", {}, {"ar": [-0.6], "mu": 2.0}, [0, 4, 1, 0], [0, None, 3, 1]),
    Family(
        "copula-negbin-X",
        "copula",
        {"dist": "negbin"},
        {"ar": [0.5], "dispersion": 0.4, **REGRESSION},
        [2, 0, 3, 7],
        [2, None, None, 5],
    ),
]
BY_ID = {family.id: family for family in FAMILIES}


@cache
def series(family):
    return family.simulate(400, seed=1)


@cache
def fitted(family):
    """The default fit of the family's simulated series, shared by every test that needs one."""
    return bc.fit(family.model(series(family)), random_seed=1, progressbar=False)


def quick_fit(model, seed=1, **options):
    return bc.fit(model, random_seed=seed, progressbar=False, **options)


@cache
def earthquake_fits():
    y = bc.datasets.load("earthquakes")
    models = {
        "inar": bc.models.inar(y),
        "hmm": bc.models.hmm(y, states=3),
        "copula": bc.models.copula(y, dist="negbin"),
    }
    return {name: quick_fit(model) for name, model in models.items()}


def polio_covariates(n=168):
    t = np.arange(1, n + 1) - 73
    waves = {f"{f.__name__}{period}": f(2 * np.pi * t / period) for period in (12, 6) for f in (np.cos, np.sin)}
    return pd.DataFrame({"trend": t / 1000, **waves})
