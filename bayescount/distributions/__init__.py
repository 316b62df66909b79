"""PyMC distributions over whole series, with one log-probability for each time point."""

from bayescount.distributions.chains import MTD, Markov
from bayescount.distributions.copula import Copula
from bayescount.distributions.hmm import HMM
from bayescount.distributions.inar import INAR

__all__ = ["HMM", "INAR", "MTD", "Copula", "Markov"]
