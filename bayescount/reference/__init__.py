"""Frequentist estimates in NumPy and SciPy, against which the Bayesian fits are checked.

Each estimator has the name and arguments of its factory. None shares likelihood code with the PyMC side.
"""

from bayescount.reference.chains import markov
from bayescount.reference.copies import darma
from bayescount.reference.estimate import Estimate
from bayescount.reference.exponential import EARMA, GammaAR
from bayescount.reference.feedback import clar, ingarch, rinar
from bayescount.reference.latent import copula
from bayescount.reference.linear import arima, transfer_function
from bayescount.reference.mixtures import gmtd, gmtd_orders, mtd
from bayescount.reference.nonlinear import bilinear, nlar
from bayescount.reference.populations import binomial_ar, branching, vector_inar
from bayescount.reference.regimes import double_chain, hmm, markov_switching, variable_mixture
from bayescount.reference.spectral import arfima, sinusoid
from bayescount.reference.superposed import superposition
from bayescount.reference.thinning import inar, inarma, inma
from bayescount.reference.thresholds import setar, star
from bayescount.reference.volatility import garch

__all__ = [
    "EARMA",
    "Estimate",
    "GammaAR",
    "arfima",
    "arima",
    "bilinear",
    "binomial_ar",
    "branching",
    "clar",
    "copula",
    "darma",
    "double_chain",
    "garch",
    "gmtd",
    "gmtd_orders",
    "hmm",
    "inar",
    "inarma",
    "ingarch",
    "inma",
    "markov",
    "markov_switching",
    "mtd",
    "nlar",
    "rinar",
    "setar",
    "sinusoid",
    "star",
    "superposition",
    "transfer_function",
    "variable_mixture",
    "vector_inar",
]
