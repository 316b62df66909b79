"""Frequentist estimates in NumPy and SciPy, against which the Bayesian fits are checked.

Each estimator has the name and arguments of its factory. None shares likelihood code with the PyMC side.
"""

from bayescount.reference.chains import markov, mtd
from bayescount.reference.copies import darma
from bayescount.reference.estimate import Estimate
from bayescount.reference.exponential import EARMA, GammaAR
from bayescount.reference.feedback import clar, ingarch, rinar
from bayescount.reference.latent import copula
from bayescount.reference.populations import binomial_ar, branching, vector_inar
from bayescount.reference.regimes import hmm
from bayescount.reference.superposed import superposition
from bayescount.reference.thinning import inar, inarma, inma

__all__ = [
    "EARMA",
    "Estimate",
    "GammaAR",
    "binomial_ar",
    "branching",
    "clar",
    "copula",
    "darma",
    "hmm",
    "inar",
    "inarma",
    "ingarch",
    "inma",
    "markov",
    "mtd",
    "rinar",
    "superposition",
    "vector_inar",
]
