"""PyMC distributions over whole series, with one log-probability for each time point."""

from bayescount.distributions.chains import Markov
from bayescount.distributions.copula import Copula
from bayescount.distributions.darma import DARMA
from bayescount.distributions.garch import GARCH
from bayescount.distributions.hmm import HMM
from bayescount.distributions.inar import INAR
from bayescount.distributions.inarma import INARMA, INMA
from bayescount.distributions.ingarch import CLAR, INGARCH
from bayescount.distributions.linear import ARFIMA, ARIMA, Sinusoid, TransferFunction
from bayescount.distributions.mixture_transition import GMTD, MTD
from bayescount.distributions.nonlinear import NLAR, Bilinear
from bayescount.distributions.populations import BinomialAR, Branching, VectorINAR
from bayescount.distributions.rinar import RINAR
from bayescount.distributions.superposition import Superposition
from bayescount.distributions.switching import MarkovSwitching, VariableMixture
from bayescount.distributions.tabled import DoubleChain
from bayescount.distributions.thresholds import SETAR, STAR

__all__ = [
    "ARFIMA",
    "ARIMA",
    "CLAR",
    "DARMA",
    "GARCH",
    "GMTD",
    "HMM",
    "INAR",
    "INARMA",
    "INGARCH",
    "INMA",
    "MTD",
    "NLAR",
    "RINAR",
    "SETAR",
    "STAR",
    "Bilinear",
    "BinomialAR",
    "Branching",
    "Copula",
    "DoubleChain",
    "Markov",
    "MarkovSwitching",
    "Sinusoid",
    "Superposition",
    "TransferFunction",
    "VariableMixture",
    "VectorINAR",
]
