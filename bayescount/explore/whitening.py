"""Linear filters that turn a series into white noise."""

from typing import Any

import numpy as np

from bayescount import limits
from bayescount.explore.inputs import EXACT, noiseless, standardised


def autoregression(values: np.ndarray, p: int | None = None) -> tuple[np.ndarray, float]:
    """Burg's AR(p): the polynomial (1, −φ₁, ...), and the innovations' share of the variance. AIC chooses p if None.

    Like Yule-Walker's estimate it is always stationary, but it is far less biased near the unit circle.
    """
    from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

    n = len(values)
    most = min(int(10 * np.log10(n)), n // 4) if p is None else p
    if most > n // 2:
        raise ValueError(f"An order of {most} is too high for {n} points; use at most {n // 2}.")
    limits.enforce("The order", most, limits.LONGEST_LAG, "Leave it to AIC.")
    with np.errstate(divide="ignore", invalid="ignore"):  # a series without noise is refused below
        partial = pacf_burg(standardised(values), max(most, 1))[0][: most + 1]
    shares = np.cumprod(np.r_[1, 1 - partial[1:] ** 2])
    if not (shares > EXACT**2).all():
        raise noiseless()
    order = int(np.argmin(n * np.log(shares) + 2 * np.arange(most + 1))) if p is None else p
    ar = levinson_durbin_pacf(partial[: order + 1])[0] if order else np.zeros(0)
    return np.r_[1, -ar], float(shares[order])


def whitener(x: np.ndarray, prewhiten: Any) -> tuple[np.ndarray, np.ndarray]:
    """The polynomials φ and θ of the filter φ(B) / θ(B) that `prewhiten` asks for."""
    if isinstance(prewhiten, bool | np.bool_):
        return autoregression(x)[0] if prewhiten else np.ones(1), np.ones(1)
    if not isinstance(prewhiten, tuple | list) or len(prewhiten) != 2:
        raise ValueError(f"prewhiten must be True, False or the orders (p, q); got {prewhiten!r}.")
    p, q = (limits.whole_number("Each order in prewhiten", order, 0) for order in prewhiten)
    if not q:
        return autoregression(x, p)[0], np.ones(1)
    limits.enforce("p + q in prewhiten", p + q, min(limits.LAGS, len(x) // 4), "Use prewhiten=True.")
    from statsmodels.tsa.arima.model import ARIMA

    # statsmodels' own start values are often not invertible; white noise always is.
    fitted = ARIMA(standardised(x), order=(p, 0, q), trend="n", concentrate_scale=True).fit(
        start_params=np.zeros(p + q), method_kwargs={"maxiter": 500}, cov_type="none"
    )
    return fitted.polynomial_ar, fitted.polynomial_ma


def filtered(values: np.ndarray, ar: np.ndarray, ma: np.ndarray) -> np.ndarray:
    """φ(B) / θ(B) of the centred values, less the first p, which lack a past. Earlier shocks are taken as 0."""
    from scipy.signal import lfilter

    return lfilter([1], ma, np.convolve(values - values.mean(), ar, "valid"))


def cross_correlations(y: np.ndarray, x: np.ndarray, lags: int) -> np.ndarray:
    """Corr(y[t + k], x[t]) for k from −lags to lags, with divisor n."""
    from scipy.signal import correlate

    if not (np.ptp(y) and np.ptp(x)):
        raise noiseless()
    n = len(y)
    return correlate(standardised(y), standardised(x))[n - 1 - lags : n + lags] / n
