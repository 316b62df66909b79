"""Model factories. Each takes a series and returns a `pymc.Model` whose observed variable is "y"."""

from bayescount.models.chains import markov, mtd
from bayescount.models.latent import copula
from bayescount.models.regimes import hmm
from bayescount.models.thinning import inar

__all__ = ["copula", "hmm", "inar", "markov", "mtd"]
