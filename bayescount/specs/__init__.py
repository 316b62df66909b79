"""Each family's arguments, checked once for both its factory and its reference estimator."""

from bayescount.lawtable import COUNT_LAWS
from bayescount.limits import check_choice
from bayescount.specs.base import Order, Spec, check_lags, lags_for
from bayescount.specs.chains import darma, markov
from bayescount.specs.feedback import clar, ingarch, rinar
from bayescount.specs.latent import copula
from bayescount.specs.linear import arfima, arima, garch, sinusoid, transfer_function
from bayescount.specs.mixtures import gmtd, mtd
from bayescount.specs.nonlinear import bilinear, nlar, setar, star
from bayescount.specs.regimes import double_chain, hmm, markov_switching, variable_mixture
from bayescount.specs.superposed import superposition
from bayescount.specs.thinning import binomial_ar, branching, inar, inarma, vector_inar

__all__ = [
    "COUNT_LAWS",
    "Order",
    "Spec",
    "arfima",
    "arima",
    "bilinear",
    "binomial_ar",
    "branching",
    "check_choice",
    "check_lags",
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
    "lags_for",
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
