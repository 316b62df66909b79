"""Measures the errors of the approximations: the copula's quadrature, the averaged one-step law, and hidden counts."""

import warnings
from unittest import mock

import numpy as np
import yardsticks
from run import header, row

import bayescount as bc
from bayescount import specs
from bayescount.reference import latent
from bayescount.workflow.calibration import OneStepLaw

header("φ", "mean 0.5", "mean 2", "mean 50")
for phi in (-0.99, -0.5, 0.5, 0.9, 0.99, 0.999, 0.9999):
    errors = []
    for mean in (0.5, 2.0, 50.0):
        y, params = yardsticks.copula_series(300, phi, mean), {"mu": np.array(mean), "ar": np.array([phi])}
        finer = latent.terms(specs.copula(y, 1, 0, False, "poisson", None, None, None), params).sum()
        errors.append(abs(float(bc.log_likelihood(bc.models.copula(y), params).sum()) - finer))
    row(phi, *(f"{error:.0e}" for error in errors))

header("draws", "largest error of a PIT bin's share", "error of the mean log score")
fit = bc.fit(bc.models.hmm(bc.datasets.load("earthquakes"), states=3), random_seed=1, progressbar=False)
results = {}
for draws in (4000, 400, 16):
    law = OneStepLaw(fit.predictor)
    vars(law)["chosen"] = fit.predictor.thin(draws)
    results[draws] = law.pit(10)["share"], law.scores()["log"].mean()
for draws in (400, 16):
    row(draws, *(f"{np.abs(a - b).max():.4f}" for a, b in zip(results[draws], results[4000], strict=True)))

header("model, on polio with five gaps", "error of the log-likelihood")
y = bc.datasets.load("polio").astype(float)
y.iloc[[5, 33, 60, 61, 112]] = np.nan
for name, options in [
    ("inma", {}),
    ("inma", {"dist": "negbin"}),
    ("inarma", {"dist": "negbin"}),
    ("inarma", {"form": "latent"}),
    ("branching", {"dist": "negbin"}),
    ("inar", {"dist": "genpoisson"}),
]:
    with warnings.catch_warnings(action="ignore", category=bc.exceptions.BoundaryWarning):
        params = getattr(bc.reference, name)(y, **options).params
    model = getattr(bc.models, name)(y, **options)
    with mock.patch("bayescount.limits.reach", return_value=160):
        further = bc.log_likelihood(model, params).sum()
    row(f"{name} {options}", f"{abs(float(bc.log_likelihood(model, params).sum() - further)):.0e}")
