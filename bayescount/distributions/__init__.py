"""PyMC distributions over whole series, with one log-probability for each time point."""

from bayescount.distributions.chains import MTD, Markov
from bayescount.distributions.copula import Copula
from bayescount.distributions.darma import DARMA
from bayescount.distributions.hmm import HMM
from bayescount.distributions.inar import INAR
from bayescount.distributions.inarma import INARMA, INMA
from bayescount.distributions.ingarch import CLAR, INGARCH
from bayescount.distributions.populations import BinomialAR, Branching, VectorINAR
from bayescount.distributions.rinar import RINAR
from bayescount.distributions.superposition import Superposition

__all__ = [
    "CLAR",
    "DARMA",
    "HMM",
    "INAR",
    "INARMA",
    "INGARCH",
    "INMA",
    "MTD",
    "RINAR",
    "BinomialAR",
    "Branching",
    "Copula",
    "Markov",
    "Superposition",
    "VectorINAR",
]
