"""Each family's arguments, checked once for both its factory and its reference estimator."""

from bayescount.lawtable import COUNT_LAWS
from bayescount.limits import check_choice
from bayescount.specs.base import Order, Spec, check_lags, lags_for
from bayescount.specs.chains import darma, markov, mtd
from bayescount.specs.feedback import clar, ingarch, rinar
from bayescount.specs.latent import copula, hmm
from bayescount.specs.superposed import superposition
from bayescount.specs.thinning import binomial_ar, branching, inar, inarma, vector_inar

__all__ = [
    "COUNT_LAWS",
    "Order",
    "Spec",
    "binomial_ar",
    "branching",
    "check_choice",
    "check_lags",
    "clar",
    "copula",
    "darma",
    "hmm",
    "inar",
    "inarma",
    "ingarch",
    "lags_for",
    "markov",
    "mtd",
    "rinar",
    "superposition",
    "vector_inar",
]
