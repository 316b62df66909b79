"""Plots in matplotlib. Each takes `ax=` and returns the axes that it drew on."""

from bayescount.plots.calibration import checks, pit, residuals, rootogram
from bayescount.plots.models import comparison, posterior, states, trace, transition
from bayescount.plots.paths import forecast, series

__all__ = [
    "checks",
    "comparison",
    "forecast",
    "pit",
    "posterior",
    "residuals",
    "rootogram",
    "series",
    "states",
    "trace",
    "transition",
]
