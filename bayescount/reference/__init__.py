"""Frequentist estimates in NumPy and SciPy, against which the Bayesian fits are checked.

Each estimator has the name and arguments of its factory. None shares likelihood code with the PyMC side.
"""

from bayescount.reference.chains import markov, mtd
from bayescount.reference.estimate import Estimate
from bayescount.reference.latent import copula
from bayescount.reference.regimes import hmm
from bayescount.reference.thinning import inar

__all__ = ["Estimate", "copula", "hmm", "inar", "markov", "mtd"]
