"""Estimates of the spectral density."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayescount import limits
from bayescount.explore.inputs import unbroken
from bayescount.explore.results import Result
from bayescount.explore.whitening import autoregression


def spectrum(
    y: Any, *, method: str = "smoothed", half_width: int | None = None, p: int | None = None, prob: float = 0.95
) -> Result:
    """Estimate f(ω) = Σ_h γ(h) e^(−iωh), for ω in radians per step on (0, π]. White noise has f = σ².

    Parameters
    ----------
    y : list, array or Series, shape (n,)
        Without gaps. The mean is removed, but no trend, and there is no taper.
    method : {"smoothed", "raw", "ar"}
        "raw" is the periodogram ``|Σ (y_t − ȳ) e^(−iωt)|² / n`` at ω = 2πj / n. "smoothed" is its moving average
        with triangular weights, cut short at the ends. "ar" is ``σ² / |φ(e^(−iω))|²`` of Burg's AR.
    half_width : int, optional
        "smoothed" averages 2 half_width + 1 ordinates; by default about √n.
    p : int, optional
        The order of "ar"; by default chosen by AIC.
    prob : float
        The probability of the intervals.

    Returns
    -------
    Result
        `table` has the columns `frequency`, `period` (2π / ω, in steps) and `density`. Except under "ar" it has
        `df`, `lower` and `upper` too, from the approximation df · estimate / f ~ χ²(df), which takes f as flat
        across the window. `details` has the `frequency` and `period` of the highest density, and `half_width` or `p`.

    Examples
    --------
    >>> import bayescount as bc
    >>> round(bc.explore.spectrum(bc.datasets.load("lynx"), method="raw").details["period"], 1)
    9.5
    """
    limits.check_choice("method", method, ("smoothed", "raw", "ar"))
    for option, value, owner in (("half_width", half_width, "smoothed"), ("p", p, "ar")):
        if value is not None and method != owner:
            raise ValueError(f"{option}= belongs to method={owner!r}; got method={method!r}.")
    if not isinstance(prob, Real) or not 0 < prob < 1:
        raise ValueError(f"prob must lie between 0 and 1; got {prob!r}.")
    values, name = unbroken(y, "spectrum", 8)
    n = len(values)
    if method == "ar":
        ar, share = autoregression(values, None if p is None else limits.whole_number("p", p, 0))
        n = 2 * max(n // 2, 1024)  # a peak can be narrower than the Fourier frequencies' spacing
        columns = {"density": share * values.var() / np.abs(np.fft.rfft(ar, n)[1:]) ** 2}
        what, chosen = f"AR({len(ar) - 1}) spectrum", {"p": len(ar) - 1}
    else:
        default = 0 if method == "raw" else round(np.sqrt(n) / 2)
        half = default if half_width is None else limits.whole_number("half_width", half_width, 0)
        if 2 * half + 1 > n // 2:
            raise ValueError(f"half_width={half} is too wide for {n} points; use at most {(n // 2 - 1) // 2}.")
        columns, chosen = _averaged_periodogram(values, half, prob), {"half_width": half}
        what = f"Periodogram averaged over {2 * half + 1} ordinates" if half else "Periodogram"
    steps = np.arange(1, n // 2 + 1)
    table = pd.DataFrame({"frequency": np.pi * (2 * steps / n), "period": n / steps, **columns})
    peak = {key: float(table[key].iloc[np.argmax(columns["density"])]) for key in ("frequency", "period")}
    title = f"{what}: {name} has its highest density at period {peak['period']:.4g}"
    return Result(kind="spectrum", title=title, table=table, details={**peak, **chosen, "prob": prob})


def _averaged_periodogram(values: np.ndarray, half: int, prob: float) -> dict[str, np.ndarray]:
    from scipy.stats import chi2

    # Equal weights would turn a peak into a plateau, and lose its place.
    n, window = len(values), half + 1.0 - np.abs(np.arange(-half, half + 1))
    raw = np.abs(np.fft.rfft(values - values.mean())[1:]) ** 2 / n
    each = np.where(2 * np.arange(1, len(raw) + 1) == n, 1.0, 2.0)  # at π there is no sine
    weight = np.convolve(each, window, "same")
    density, df = np.convolve(each * raw, window, "same") / weight, weight**2 / np.convolve(each, window**2, "same")
    distinct, where = np.unique(df, return_inverse=True)
    lower, upper = (df * density / chi2.ppf(tail, distinct)[where] for tail in ((1 + prob) / 2, (1 - prob) / 2))
    return {"density": density, "lower": lower, "upper": upper, "df": df}
