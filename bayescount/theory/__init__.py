"""What the models imply, without data: correlations, their bounds and expansions. NumPy and SciPy only."""

from bayescount.theory.copula import (
    hermite_coefficients,
    inverse_link,
    latent_correlations,
    link,
    link_coefficients,
    most_negative_correlation,
)
from bayescount.theory.copula_categories import multinomial_covariance, simulate_multinomial, uniform_covariance
from bayescount.theory.copula_residuals import latent_residuals
from bayescount.theory.linear import LinearFilter, arma
from bayescount.theory.mixtures import gmtd_correlation_range, mtd_joint_laws
from bayescount.theory.superposition import Superposition

__all__ = [
    "LinearFilter",
    "Superposition",
    "arma",
    "gmtd_correlation_range",
    "hermite_coefficients",
    "inverse_link",
    "latent_correlations",
    "latent_residuals",
    "link",
    "link_coefficients",
    "most_negative_correlation",
    "mtd_joint_laws",
    "multinomial_covariance",
    "simulate_multinomial",
    "uniform_covariance",
]
