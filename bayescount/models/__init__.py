"""Model factories. Each takes a series and returns a `pymc.Model` whose observed variable is "y"."""

from bayescount.models.chains import darma, markov
from bayescount.models.feedback import clar, ingarch, rinar
from bayescount.models.gaussian import arfima, arima, sinusoid, transfer_function
from bayescount.models.latent import copula
from bayescount.models.mixtures import gmtd, mtd
from bayescount.models.nonlinear import bilinear, nlar
from bayescount.models.populations import binomial_ar, branching, vector_inar
from bayescount.models.regimes import double_chain, hmm, markov_switching, variable_mixture
from bayescount.models.superposed import superposition
from bayescount.models.thinning import inar, inarma, inma
from bayescount.models.thresholds import setar, star
from bayescount.models.volatility import garch

__all__ = [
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
