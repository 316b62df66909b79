"""Plots in matplotlib. Each takes `ax=` and returns the axes that it drew on."""

from bayescount.plots.calibration import checks, pit, ranks, residuals, rootogram
from bayescount.plots.models import comparison, curve, posterior, states, trace, transition
from bayescount.plots.paths import forecast, series
from bayescount.plots.theory import hermite, latent_residuals, link

__all__ = [
    "checks",
    "comparison",
    "curve",
    "forecast",
    "hermite",
    "latent_residuals",
    "link",
    "pit",
    "posterior",
    "ranks",
    "residuals",
    "rootogram",
    "series",
    "states",
    "trace",
    "transition",
]
