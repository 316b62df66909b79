"""Model factories. Each takes a series and returns a `pymc.Model` whose observed variable is "y"."""

from bayescount.models.chains import darma, markov, mtd
from bayescount.models.feedback import clar, ingarch, rinar
from bayescount.models.latent import copula
from bayescount.models.populations import binomial_ar, branching, vector_inar
from bayescount.models.regimes import hmm
from bayescount.models.superposed import superposition
from bayescount.models.thinning import inar, inarma, inma

__all__ = [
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
