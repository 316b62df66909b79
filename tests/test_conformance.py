"""What every family must pass. Statistical checks allow about four standard errors."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from families import FAMILIES, fitted, quick_fit, series
from numpy.testing import assert_allclose
from scipy import stats

import bayescount as bc
from bayescount.graphs import INTERPRETED
from bayescount.workflow.calibration import OneStepLaw
from bayescount.workflow.density import Density
from bayescount.workflow.forecast import draw_future, draw_missing
from bayescount.workflow.observed import observed_in


def each(families):
    # A family's tests stay in one process, which compiles and fits it once.
    return pytest.mark.parametrize(
        "family", [pytest.param(f, id=f.id, marks=pytest.mark.xdist_group(f.id)) for f in families]
    )


every, bridging = each(FAMILIES), each([family for family in FAMILIES if family.gappy])


def with_gaps(y):
    y = np.array(y, dtype=float)
    y[[0, 20, 50, 51, 52, 90, 92, -1]] = np.nan
    return y


def oracle_terms(family, y, times):
    return [np.log(family.oracle(y[: t + 1]) / family.oracle(y[:t])) for t in times]


def padded(family, y):
    """Two covariates need five observed rows; later points do not change earlier terms."""
    return y + [1, 2, 1] * (family.covariates(1) is not None)


def density_of(model):
    return Density(model, observed_in(model))


def future_covariates(family, n, horizon):
    X = family.covariates(n + horizon)
    return None if X is None else X[n:]


def test_every_factory_has_a_row():
    assert {family.factory for family in FAMILIES} == set(bc.models.__all__)


@every
def test_terms_equal_brute_force(family):
    for y in filter(None, [family.short, family.gappy]):
        terms = bc.log_likelihood(family.model(padded(family, y)), family.truth).sel(time=slice(len(y) - 1))
        assert_allclose(terms, oracle_terms(family, y, terms["time"].to_numpy()), rtol=0, atol=1e-8)


@every
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.filterwarnings("ignore:This model cannot integrate out")
def test_terms_equal_the_reference_layer(family, gaps):
    y = with_gaps(series(family)[:150]) if gaps else series(family)[:150]
    estimate = family.reference(y)
    terms = bc.log_likelihood(family.model(y), estimate.params)
    assert estimate.converged
    assert terms["time"].to_numpy().tolist() == estimate.terms.index.tolist()
    assert_allclose(terms, estimate.terms, rtol=0, atol=1e-7)
    assert estimate.loglik >= bc.log_likelihood(family.model(y), family.truth).sum()


@every
@pytest.mark.filterwarnings("ignore:This model cannot integrate out")
def test_gradient_equals_finite_differences_and_pymc(family):
    model = family.model(with_gaps(series(family)[:120]))
    density = density_of(model)
    x = density.starts(())[0] + np.random.default_rng(0).normal(0, 0.4, density.bounds[-1])
    value, gradient = density.native(x)
    differences = [(density.native(x + h)[0] - density.native(x - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(x))]
    assert_allclose(gradient, differences, rtol=1e-5, atol=1e-5)
    pieces = zip(density.values, density.start, np.split(x, density.bounds[1:-1]), strict=True)
    point = {each.name: part.reshape(start.shape) for each, start, part in pieces}
    assert_allclose(model.compile_logp(mode=INTERPRETED)(point), value, rtol=1e-10)
    assert_allclose(model.compile_dlogp(mode=INTERPRETED)(point), gradient, rtol=1e-7, atol=1e-7)


@every
def test_finite_at_the_edges(family):
    y = series(family)[:60].copy()
    if not family.size:
        y[30] = 100 * round(y.mean())
    density = density_of(family.model(y))
    (start, *_) = density.starts(())
    for step in np.vstack([np.eye(len(start)), -np.eye(len(start))]):
        value, gradient = density.native(start + 12 * step)
        assert np.isfinite(value) and np.isfinite(gradient).all(), step


@every
@pytest.mark.filterwarnings("ignore:This model cannot integrate out")
def test_one_step_law_sums_to_one_and_holds_the_terms(family):
    one = family.at_truth(with_gaps(series(family)[:120]))
    ((times, law),) = OneStepLaw(one).batches()
    assert_allclose(law.sum(axis=1), 1, atol=2e-9)
    assert_allclose(np.log(law[np.arange(len(times)), one.series.values[times]]), one.terms(times)[0], atol=1e-7)


@every
def test_simulated_paths_follow_the_one_step_law(family):
    one = family.at_truth(family.simulate(6000, seed=2))
    law = OneStepLaw(one)
    residuals = law.residuals(0)["quantile"].to_numpy()
    assert stats.kstest(residuals, "norm").pvalue > 1e-4
    assert law.residual_acf(3, 0)["quantile"].abs().max() < 4 / np.sqrt(len(residuals))
    expected = sum(pmf.sum(axis=0) for _, pmf in law.batches())
    seen = np.bincount(one.series.values[one.scored], minlength=len(expected))
    cells = np.where(expected > 10, np.arange(len(expected)), np.argmin(np.where(expected > 10, expected, np.inf)))
    seen, expected = (np.bincount(cells, each)[np.unique(cells)] for each in (seen, expected))  # rare values pooled
    assert stats.chisquare(seen, expected).pvalue > 1e-4


@every
def test_moments_equal_simulation(family):
    one = family.at_truth(series(family))
    theory = np.hstack(one.process.moments(next(one.each()), 4, one.series.categories))
    if family.covariates(1) is not None:
        assert np.isnan(theory).all()
        return
    paths = family.simulate(5100, seed=3, draws=40)[:, 100:]
    centred = paths - paths.mean()
    products = [(centred[:, k:] * centred[:, : 5000 - k]).mean(axis=1) for k in range(5)]
    found = np.array([paths.mean(axis=1), *products])
    wanted = [theory[0], theory[1], *(theory[1] * theory[2:])]
    assert (np.abs(found.mean(axis=1) - wanted) < 4 * found.std(axis=1) / np.sqrt(40)).all()


@every
def test_forecast_draws_follow_the_likelihood(family):
    """Two steps ahead, jointly, from a series with its gaps."""
    y, draws = padded(family, family.gappy or family.short), 6000
    paths = draw_future(family.at_truth(y, draws), 1, 2, future_covariates(family, len(y), 2), None, 1).codes[0]
    pairs, counts = np.unique(paths, axis=0, return_counts=True)
    for i in np.argsort(-counts)[:5]:
        exact = np.exp(bc.log_likelihood(family.model([*y, *pairs[i]]), family.truth)[-2:].sum())
        assert stats.binomtest(counts[i], draws, float(exact)).pvalue > 1e-5


@bridging
def test_values_at_gaps_follow_enumeration(family):
    y, draws = family.gappy, 8000
    # Padding must not bear on the gaps, so it comes after a long one.
    y_fitted = y if family.covariates(1) is None else padded(family, [*y, *[None] * 40])
    gaps = [t for t, value in enumerate(y) if value is None]
    drawn = draw_missing(family.at_truth(y_fitted, draws), 1, 1).codes[0][:, : len(gaps)]
    fills, counts = np.unique(drawn, axis=0, return_counts=True)
    for i in np.argsort(-counts)[:5]:
        values = dict(zip(gaps, fills[i].tolist(), strict=True))
        exact = family.oracle([values.get(t, value) for t, value in enumerate(y)]) / family.oracle(y)
        assert stats.binomtest(counts[i], draws, float(exact)).pvalue > 1e-5


@every
def test_defaults_sample_cleanly_and_agree_with_the_reference(family):
    fit = fitted(family)
    assert fit.likelihood_kind == "exact"
    assert not fit.idata["sample_stats"]["diverging"].any()
    assert fit.summary()["r_hat"].max() <= 1.01
    table = fit.check_reference()
    assert table["agrees"].dropna().all() and table["agrees"].notna().any()
    if table["agrees"].isna().any():
        assert table.loc[table["agrees"].isna(), "reason"].str.contains("boundary|not identified").all()
        assert table.loc["fitted probabilities", "agrees"]


@every
def test_pit_is_uniform_and_intervals_cover(family):
    fit = fitted(family)
    n = len(fit.predictor.scored)
    assert stats.chisquare(fit.pit()["share"] * n).pvalue > 1e-3
    table = fit.coverage()
    assert (table["expected"] >= table.index).all()
    assert ((table["coverage"] - table["expected"]).abs() < 4 * np.sqrt(0.25 / n)).all()
    assert fit.check(prob=0.998)["ok"].all()


@every
def test_one_seed_gives_one_result(family):
    with pytest.warns(bc.exceptions.SamplingWarning):  # far too few draws
        runs = [quick_fit(family.model(series(family)[:80]), seed, draws=20, tune=50) for seed in (1, 1, 2)]
    assert runs[0].idata.equals(runs[1].idata) and not runs[0].idata.equals(runs[2].idata)


@every
def test_workflow_and_storage(family, tmp_path):
    fit, X = fitted(family), future_covariates(family, 400, 5)
    forecast = fit.forecast(5, X=X, random_seed=1)
    assert forecast.draws.sizes == {"chain": 4, "draw": 1000, "time": 5}
    assert not forecast.draws.equals(fit.forecast(5, X=X, random_seed=2).draws)
    fit.save(tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert loaded.idata.equals(fit.idata)
    assert loaded.forecast(5, X=X, random_seed=1).draws.equals(forecast.draws)
    assert loaded.check(draws=50).equals(fit.check(draws=50))
    assert loaded.model.named_vars.keys() == fit.model.named_vars.keys()
    table = bc.compare({"fit": fit, "loaded": loaded})
    assert table["elpd_diff"].tolist() == [0, 0]
    assert table["elpd"].iloc[0] == pytest.approx(az.loo(fit.idata).elpd, abs=0.02)


@every
def test_plain_pymc_calls(family):
    fit, options = fitted(family), {"compile_kwargs": {"mode": INTERPRETED}}
    few = fit.idata.isel(draw=slice(5), missing_dims="ignore")
    terms = pm.compute_log_likelihood(few, model=fit.model, extend_inferencedata=False, progressbar=False, **options)
    assert_allclose(terms["y"], few["log_likelihood"]["y"], rtol=1e-10)
    paths = pm.sample_posterior_predictive(few, fit.model, random_seed=1, progressbar=False, **options)
    assert paths["posterior_predictive"]["y"].dims == ("chain", "draw", "time")
    assert float(paths["posterior_predictive"]["y"].mean()) == pytest.approx(series(family).mean(), rel=0.2)
    prior = pm.sample_prior_predictive(20, fit.model, random_seed=1, **options)
    for i in range(20):
        draw = {rv.name: prior["prior"][rv.name][0, i].to_numpy() for rv in fit.model.free_RVs}
        assert all(fit.predictor.process.conditions(draw).values())
    assert "y" in pm.model_to_graphviz(fit.model).source
