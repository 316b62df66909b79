"""Portmanteau tests: are the first correlations all zero?"""

from typing import Any

import numpy as np

from bayescount import limits
from bayescount.explore.correlograms import by_lag, correlations
from bayescount.explore.inputs import EXACT, check_reach, paired, standardised, trimmed
from bayescount.explore.results import HypothesisTest
from bayescount.explore.whitening import cross_correlations, filtered, whitener


def portmanteau(
    y: Any,
    *,
    lags: int | None = None,
    fitted: int = 0,
    squared: bool = False,
    method: str = "ljung-box",
    x: Any = None,
    prewhiten: bool | tuple[int, int] = True,
) -> HypothesisTest:
    """Test for white noise by Q = n (n + 2) Σ_k r_k² / (n − k), which is approximately χ²(lags − fitted).

    With gaps, each r_k² is weighted by the pairs that are observed at its lag.

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        A series, or a model's residuals.
    lags : int, optional
        By default `fitted` + 10, or `fitted` + n / 5 if that is less.
    fitted : int
        The number of ARMA coefficients behind the residuals; with `x`, of transfer-function coefficients.
        Leave it at 0 for the squares of ARMA residuals.
    squared : bool
        Test (y − ȳ)² for changing variance: McLeod and Li's test.
    method : {"ljung-box", "box-pierce"}
        Box and Pierce's Q is n Σ r_k².
    x : list, array or Series, shape (n,), optional
        Test instead the cross-correlations of y, which must be white, with the prewhitened x at lags 0 to `lags`.
        That adds a degree of freedom, and takes no gaps.
    prewhiten : bool or (p, q)
        The filter for `x`, as in `ccf`.

    Returns
    -------
    HypothesisTest
        `table` has the `statistic`, `df` and `p_value` up to each lag. `details` has `lags` and `df`.

    Examples
    --------
    >>> import bayescount as bc
    >>> bc.explore.portmanteau(bc.datasets.load("ibm").diff(), squared=True).p_value < 0.001
    True
    """
    from scipy.stats import chi2

    limits.check_choice("method", method, ("ljung-box", "box-pierce"))
    limits.check_choice("squared", squared, (False, True))
    fitted, first = limits.whole_number("fitted", fitted, 0), int(x is None)
    if x is None:
        values, name = trimmed(y)
        null = f"{'the squared deviations of ' + name + ' are' if squared else name + ' is'} serially uncorrelated"
    elif squared:
        raise ValueError("squared=True tests one series; leave out x.")
    else:
        values, source, name, x_name = paired(y, x, "portmanteau with x")
        source = filtered(source, *whitener(source, prewhiten))
        values, null = values[-len(source) :], f"{name} is uncorrelated with present and past {x_name}"
    n, seen = len(values), np.isfinite(values).sum()
    if seen < 8:
        raise ValueError(f"The series is too short: it has {seen} values, and portmanteau needs at least 8.")
    if squared:
        values = standardised(values) ** 2
        if np.nanstd(values) < EXACT:
            raise ValueError("The squared deviations from the mean are constant.")
    lags = check_reach(fitted + min(10, n // 5) if lags is None else lags, n, first)
    if x is None:
        found, sizes = correlations(values, lags)
    else:
        found, sizes = cross_correlations(values, source, lags)[lags:], np.full(lags + 1, n)
    if method == "ljung-box":
        sizes = sizes * (seen + 2) / seen * n / (n - np.arange(first, lags + 1))
    statistic, df = np.nancumsum(sizes * found**2), np.isfinite(found).cumsum() - fitted
    if df[-1] < 1:
        raise ValueError(f"lags={lags} gives {df[-1] + fitted} correlation(s), too few for fitted={fitted}.")
    p_value = np.where(df > 0, chi2.sf(statistic, np.maximum(df, 1)), np.nan)
    return HypothesisTest(
        kind="portmanteau",
        title=f"{'McLeod-Li' if squared and method == 'ljung-box' else method.title()} test",
        null=f"{null} up to lag {lags}",
        statistic=float(statistic[-1]),
        p_value=float(p_value[-1]),
        table=by_lag({"statistic": statistic, "df": np.maximum(df, 0), "p_value": p_value}, first),
        details={"lags": lags, "df": int(df[-1])},
    )
