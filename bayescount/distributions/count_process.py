"""What the count families share: a named law, and a mean that may follow covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise

from bayescount.covariates import check_covariates, check_exposure
from bayescount.distributions.process import Conditions, Data, Params, Process
from bayescount.jit import Array, lib
from bayescount.specs import COUNT_LAWS, check_choice


@dataclass(frozen=True)
class CountProcess(Process):
    """A process built on the count law `dist`, whose `mean` is "constant", "varying" or a "regression"."""

    dist: str
    mean: str

    @property
    def law_parameters(self) -> dict[str, int]:
        """The law's part of `parameters`."""
        mean = {"constant": {"mu": 0}, "varying": {"mu": 1}, "regression": {"intercept": 0, "coef": 1}}
        return mean[self.mean] | dict.fromkeys(COUNT_LAWS[self.dist], 0)

    @property
    def extends(self) -> bool:
        return self.mean != "varying"

    def mean_path(self, params: Params, data: Data) -> Array:
        """The law's mean: one value if it is constant, else one for each time point."""
        if self.mean == "constant":
            return params["mu"][None]
        # Kernels index with time, and NumPy would stretch a single coefficient over every column.
        name, wanted = ("coef", data.X.shape[1]) if self.mean == "regression" else ("mu", data.y.shape[0])
        checked = _with_length(params[name], wanted, _WRONG_LENGTH[name])
        if self.mean == "varying":
            return checked
        linear = params["intercept"] + (data.X * checked).sum(axis=1) + data.offset
        return lib(linear).exp(linear)


_WRONG_LENGTH = {
    "mu": "A vector mu needs one value for each time point, given ones included.",
    "coef": "coef needs one value for each column of X.",
}


def _with_length(vector: Array, length: Array, message: str) -> Array:
    if lib(vector, length) is pt:
        return CheckAndRaise(ValueError, message)(vector, pt.eq(vector.shape[0], length))
    if len(vector) != length:
        raise ValueError(message)
    return vector


def law_conditions(params: Params) -> Conditions:
    """The constraints on a count law's parameters."""
    names = [name for name in ("mu", "dispersion") if name in params]
    return {f"{name} >= 0": ((params[name] >= 0) & (params[name] < np.inf)).all() for name in names}


def law_arguments(dist: str | None, dispersion: Any) -> tuple[str, dict[str, Array]]:
    """The law that a distribution's arguments name, and its parameters beside the mean."""
    dist = dist or ("poisson" if dispersion is None else "negbin")
    check_choice("dist", dist, COUNT_LAWS)
    if ("dispersion" in COUNT_LAWS[dist]) != (dispersion is not None):
        raise ValueError(f"dist={dist!r} {'needs' if dispersion is None else 'takes no'} dispersion=.")
    return dist, {} if dispersion is None else {"dispersion": dispersion}


def mean_arguments(mu: Any, intercept: Any, coef: Any, X: Any, exposure: Any) -> tuple[str, dict[str, Array]]:
    """The kind of mean that a distribution's arguments describe, and the inputs that it needs."""
    if mu is not None:
        if not (intercept is None and coef is None and X is None and exposure is None):
            raise ValueError("Give either mu, or intercept with coef and X or with exposure; not both.")
        mu = pt.as_tensor(mu)
        if mu.ndim and mu.type.shape[-1] == 1:
            return "constant", {"mu": mu[..., 0]}
        return "varying" if mu.ndim else "constant", {"mu": mu}
    if intercept is None or (X is None and exposure is None) or (X is None) != (coef is None):
        raise ValueError("Give either mu, or intercept with coef and X or with exposure.")
    if X is not None and lib(X) is np:
        X = check_covariates(X, None, np.ones(len(X), dtype=bool)).to_numpy()
    if exposure is not None and lib(exposure) is np:
        exposure = check_exposure(exposure, None, np.ones(len(exposure if X is None else X), dtype=bool))
    offset = pt.zeros(X.shape[0]) if exposure is None else pt.log(exposure)
    if X is None:
        X, coef = pt.zeros((offset.shape[0], 0)), np.zeros(0)
    coef = pt.atleast_1d(pt.as_tensor(coef))
    return "regression", {"intercept": intercept, "coef": coef, "X": X, "offset": offset}
