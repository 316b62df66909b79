"""Each family's arguments, checked once for both its factory and its reference estimator."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescount import limits
from bayescount.layout import SCORED, assign_roles
from bayescount.series import Series, check_categories, check_counts

Order = int | Sequence[int]
# Each count law, and its parameters beside the mean.
COUNT_LAWS = {"poisson": (), "negbin": ("dispersion",)}


@dataclass(frozen=True, eq=False)
class Spec:
    """A checked series, the role of each of its points (see `layout`), and the model's parameters.

    `dims` names each parameter and its dimensions, and `coords` labels each dimension.
    """

    series: Series
    roles: np.ndarray
    dims: dict[str, tuple[str, ...]]
    coords: dict[str, Sequence[Any]]

    @property
    def lags(self) -> tuple[int, ...]:
        """The lags on past observations."""
        return tuple(self.coords.get("lag", ()))

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape of a parameter."""
        return tuple(len(self.coords[dim]) for dim in self.dims[name])

    @property
    def scored(self) -> np.ndarray:
        """Positions of the points that have a term in the likelihood."""
        return np.flatnonzero(self.roles == SCORED)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse an option that is not one of `choices`."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}; got {value!r}.")


def check_lags(p: Any, minimum: int = 1) -> tuple[int, ...]:
    """Turn an order, or a list of lags, into increasing lags."""
    advice = "Name only the lags that matter, such as p=[1, 12], or use hmm for long runs."
    if not isinstance(p, list | tuple | range | np.ndarray):
        order = limits.whole_number("p", p, minimum)
        limits.enforce("The order", order, limits.LAGS, advice)
        return tuple(range(1, order + 1))
    limits.enforce("The number of lags", len(p), limits.LAGS, advice)
    lags = tuple(sorted(limits.whole_number("Each lag in p", lag, 1) for lag in p))
    if len(set(lags)) < len(lags) or len(lags) < minimum:
        raise ValueError(f"p must list at least {minimum} lag(s), each once; got {list(lags)}.")
    limits.enforce("The longest lag", max(lags, default=0), limits.LONGEST_LAG, "Use seasonal covariates.")
    return lags


def lags_for(parameter: str, order: int, lags: Sequence[int] | None) -> tuple[int, ...]:
    """The lags to which the `order` entries of a distribution's parameter belong."""
    checked = check_lags(order if lags is None else lags, minimum=0)
    if len(checked) != order or (lags is not None and checked != tuple(lags)):
        raise ValueError(f"lags must increase, with one for each of the {order} in {parameter}; got {lags}.")
    return checked


def inar(
    y: Any, p: Order, dist: str, thinning: str, lag_dependence: str, X: Any, exposure: Any, condition_on: int | None
) -> Spec:
    """Check the arguments of `inar`."""
    check_choice("dist", dist, COUNT_LAWS)
    check_choice("thinning", thinning, ["binomial"])
    check_choice("lag_dependence", lag_dependence, ["independent"])
    lags, series = check_lags(p), check_counts(y, X, exposure)
    if len(lags) > 1:
        limits.enforce(
            "With more than one lag, the largest count",
            int(series.values.max()),
            limits.INAR_P_COUNT,
            "inar with p=1, copula and hmm suit large counts.",
        )
    # Only the Poisson INAR(1) has a closed stationary law with which to score its first point.
    stationary = lags == (1,) and dist == "poisson" and not series.has_regression
    roles = assign_roles(
        series,
        condition_on=condition_on,
        memory=0 if stationary and condition_on == 0 else lags[-1],
        hidden=1 if lags == (1,) else 0,
        needs_regressors=True,
    )
    return _counts(series, roles, "alpha", lags, dist)


def _counts(series: Series, roles: np.ndarray, lag_parameter: str, lags: tuple[int, ...], dist: str) -> Spec:
    dims: dict[str, tuple[str, ...]] = {lag_parameter: ("lag",)} if lags else {}
    coords: dict[str, Sequence[Any]] = {"lag": lags} if lags else {}
    dims["intercept" if series.has_regression else "mu"] = ()
    if series.X is not None:
        dims["coef"], coords["covariate"] = ("covariate",), list(series.X.columns)
    return Spec(series, roles, dims | dict.fromkeys(COUNT_LAWS[dist], ()), coords)


def markov(y: Any, p: Order, categories: Sequence[Any] | None, condition_on: int | None) -> Spec:
    """Check the arguments of `markov`."""
    lags, series = check_lags(p, minimum=0), check_categories(y, categories)
    limits.enforce(
        "The number of transition probabilities",
        len(series.categories) ** (len(lags) + 1),
        limits.TRANSITION_CELLS,
        "mtd reaches the same lags with one small matrix.",
    )
    history = ("state",) if len(lags) == 1 else tuple(f"lag{lag}" for lag in reversed(lags))
    return _chain(series, lags, condition_on, {"transition": (*history, "next_state")})


def mtd(y: Any, p: Order, per_lag: bool, dist: str, categories: Sequence[Any] | None, condition_on: int | None) -> Spec:
    """Check the arguments of `mtd`."""
    check_choice("dist", dist, ["categorical"])
    check_choice("per_lag", per_lag, [False, True])
    lags, series = check_lags(p), check_categories(y, categories)
    limits.enforce(
        "The number of transition probabilities",
        len(series.categories) ** 2 * (len(lags) if per_lag else 1),
        limits.TRANSITION_CELLS,
        "mtd with per_lag=False shares one matrix between the lags.",
    )
    dims = {"weights": ("lag",), "transition": ("lag",) * per_lag + ("state", "next_state")}
    return _chain(series, lags, condition_on, dims)


def _chain(series: Series, lags: tuple[int, ...], condition_on: int | None, dims: dict[str, tuple[str, ...]]) -> Spec:
    hidden = int(np.log(limits.GAP_STATES + 0.5) / np.log(len(series.categories)))
    roles = assign_roles(series, condition_on=condition_on, memory=max(lags, default=0), hidden=hidden)
    coords: dict[str, Sequence[Any]] = dict.fromkeys(dims["transition"], series.categories)
    return Spec(series, roles, dims, coords | ({"lag": lags} if lags else {}))


def hmm(y: Any, states: int, dist: str, initial: str, order_by: str, condition_on: int | None) -> Spec:
    """Check the arguments of `hmm`."""
    check_choice("dist", dist, COUNT_LAWS)
    check_choice("initial", initial, ["stationary", "free", "uniform"])
    check_choice("order_by", order_by, ["mu", *COUNT_LAWS[dist]])
    limits.enforce(
        "The number of states",
        limits.whole_number("states", states, 1),
        limits.STATES,
        "copula suits a level that moves continuously.",
    )
    series = check_counts(y)
    dims: dict[str, tuple[str, ...]] = dict.fromkeys(["mu", *COUNT_LAWS[dist]], ("state",))
    dims |= {"transition": ("state", "next_state")} | ({"initial": ("state",)} if initial == "free" else {})
    coords: dict[str, Sequence[Any]] = {"state": range(states), "next_state": range(states)}
    return Spec(series, assign_roles(series, condition_on=condition_on), dims, coords)


def copula(
    y: Any, p: Order, q: Order, long_memory: bool, dist: str, X: Any, exposure: Any, condition_on: int | None
) -> Spec:
    """Check the arguments of `copula`."""
    check_choice("dist", dist, COUNT_LAWS)
    lags = check_lags(p, minimum=0)
    if lags not in [(), (1,)] or not np.array_equal(q, 0) or long_memory:
        raise ValueError(
            "copula has a latent AR(1) (p=1) or independent (p=0) series, with q=0 and long_memory=False; "
            f"got p={p!r}, q={q!r}, long_memory={long_memory!r}."
        )
    series = check_counts(y, X, exposure)
    if series.has_regression:
        limits.enforce(
            "With covariates or exposure, the series' length",
            len(series),
            limits.COPULA_REGRESSION_LENGTH,
            "inar takes covariates on longer series.",
        )
    return _counts(series, assign_roles(series, condition_on=condition_on), "ar", lags, dist)
