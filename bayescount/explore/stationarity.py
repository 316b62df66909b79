"""Unit-root and stationarity tests, from statsmodels."""

import inspect
import warnings
from typing import Any

import numpy as np
import pandas as pd

from bayescount import limits
from bayescount.explore.inputs import lagged_regression, standardised, unbroken
from bayescount.explore.results import HypothesisTest

_TRENDS = {"none": "n", "constant": "c", "linear": "ct"}
_LONGEST = 100_000


def unit_root(y: Any, *, method: str = "adf", trend: str = "constant", lags: int | None = None) -> HypothesisTest:
    """Test whether a series needs differencing. The two methods have opposite nulls.

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Without gaps.
    method : {"adf", "kpss"}
        The augmented Dickey-Fuller statistic is the t ratio of π in Δy_t = trend + π y_(t−1) + Σ c_k Δy_(t−k) + e_t;
        its null is a unit root, and its p-value is MacKinnon's approximation. The KPSS statistic is
        Σ S_t² / (n² s²), with S the partial sums of the detrended series and s² their long-run variance; its null
        is stationarity, and its p-value is interpolated in a table that spans 0.01 to 0.1.
    trend : {"constant", "linear", "none"}
        What a stationary series would move around. "none" is for "adf" only.
    lags : int, optional
        The lagged differences of "adf", by default chosen by AIC; or the bandwidth of s², by default from the data.

    Returns
    -------
    HypothesisTest
        Beyond the KPSS table, `p_bound` says on which side of `p_value` the p-value lies. `table` has the
        `statistic`, its 5% `critical` value, `p_value` and `p_bound` for other lags. `details` has `lags`.

    Examples
    --------
    >>> import bayescount as bc
    >>> prices = bc.datasets.load("ibm")
    >>> bc.explore.unit_root(prices).p_value > 0.05, bc.explore.unit_root(prices.diff()).p_value < 0.05
    (True, True)
    """
    limits.check_choice("method", method, ("adf", "kpss"))
    limits.check_choice("trend", trend, [each for each in _TRENDS if method == "adf" or each != "none"])
    values, name = unbroken(y, "unit_root", 12)
    n = len(values)
    limits.enforce("The series' length", n, _LONGEST, "Test a stretch of it.")
    most = min(n // 2 - 4, limits.LONGEST_LAG)
    if lags is not None and limits.whole_number("lags", lags, 0) > most:
        raise ValueError(f"lags={lags} is too many for {n} points; use at most {most}.")
    usual = min(int(np.ceil(12 * (n / 100) ** 0.25)), most)  # Schwert's rule
    order = 1 + (method == "adf") * (usual if lags is None else lags)
    lagged_regression(standardised(values), range(1, order + 1), order)
    values = values / values.std() if trend == "none" else standardised(values)
    found = _run(values, method, trend, lags, usual)
    # With given lags, longer ADF regressions were not checked for noise, so the table stops there.
    last = lags if method == "adf" and lags is not None else max(found["lag"], min(usual, limits.LAGS))
    around = {"none": "zero", "constant": "a constant", "linear": "a linear trend"}[trend]
    return HypothesisTest(
        kind="unit_root",
        title=f"{'Augmented Dickey-Fuller' if method == 'adf' else 'KPSS'} test",
        null=f"{name} {'has a unit root, and is not' if method == 'adf' else 'is'} stationary around {around}",
        statistic=found["statistic"],
        p_value=found["p_value"],
        p_bound=found["p_bound"],
        table=pd.DataFrame([_run(values, method, trend, k, usual) for k in range(last + 1)]).set_index("lag"),
        details={"lags": found["lag"]},
    )


def _run(values: np.ndarray, method: str, trend: str, lags: int | None, usual: int) -> dict[str, Any]:
    from statsmodels.tools.sm_exceptions import InterpolationWarning
    from statsmodels.tsa.stattools import adfuller, kpss

    options: dict[str, Any] = {"regression": _TRENDS[trend]}
    if "result_object" in inspect.signature(kpss).parameters:  # from statsmodels 0.15, whose default will change
        options["result_object"] = False
    if method == "adf":
        options |= {"maxlag": usual} if lags is None else {"maxlag": lags, "autolag": None}
        statistic, p_value, used, _, critical = adfuller(values, **options)[:5]
        bound = ""
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InterpolationWarning)  # stated as a bound instead
            statistic, p_value, used, critical = kpss(values, nlags="auto" if lags is None else lags, **options)
        bound = "<" if statistic > critical["1%"] else ">" if statistic < critical["10%"] else ""
    numbers = {"statistic": float(statistic), "critical": float(critical["5%"]), "p_value": float(p_value)}
    return {"lag": int(used), **numbers, "p_bound": bound}
