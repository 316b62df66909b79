"""The arguments of models with a hidden series."""

from typing import Any

import numpy as np

from bayescount import limits
from bayescount.lawtable import Dims, Law
from bayescount.layout import assign_roles
from bayescount.limits import check_choice
from bayescount.series import check_counts
from bayescount.specs.base import Order, Spec, check_lags, check_trials, law_dims


def hmm(
    y: Any,
    states: int,
    dist: str,
    initial: str,
    order_by: str,
    condition_on: int | None,
    trials: int | None = None,
    components: int | None = None,
) -> Spec:
    """Check the arguments of `hmm`."""
    law = Law.checked(dist, trials, components)
    check_choice("initial", initial, ["stationary", "free", "uniform"])
    check_choice("order_by", order_by, dict.fromkeys(["mu", law.location, *(() if law.components else law.shapes)]))
    limits.enforce(
        "The number of states",
        limits.whole_number("states", states, 1),
        limits.STATES,
        "copula suits a level that moves continuously.",
    )
    series = check_counts(y)
    check_trials(series, law)
    dims = law.dims(law.location, ("state",))
    dims |= {"transition": ("state", "next_state")} | ({"initial": ("state",)} if initial == "free" else {})
    roles = assign_roles(series, condition_on=condition_on)
    return Spec.of(series, roles, dims, law, state=range(states), next_state=range(states))


def copula(
    y: Any,
    p: Order,
    q: Order,
    long_memory: bool,
    dist: str,
    X: Any,
    exposure: Any,
    condition_on: int | None,
    trials: int | None = None,
    components: int | None = None,
) -> Spec:
    """Check the arguments of `copula`."""
    law, lags = Law.checked(dist, trials, components), check_lags(p, minimum=0)
    if lags not in [(), (1,)] or not np.array_equal(q, 0) or long_memory:
        raise ValueError(
            "copula has a latent AR(1) (p=1) or independent (p=0) series, with q=0 and long_memory=False; "
            f"got p={p!r}, q={q!r}, long_memory={long_memory!r}."
        )
    series = check_counts(y, X, exposure)
    check_trials(series, law)
    if series.has_regression:
        limits.enforce(
            "With covariates or exposure, the series' length",
            len(series),
            limits.COPULA_REGRESSION_LENGTH,
            "inar takes covariates on longer series.",
        )
    dims: Dims = {"ar": ("lag",)} if lags else {}
    return Spec.of(series, assign_roles(series, condition_on=condition_on), dims | law_dims(series, law), law, lag=lags)
