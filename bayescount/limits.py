"""Limits on size. Each is checked before anything is allocated or compiled; docs/limits.md gives reasons."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from bayescount.exceptions import LimitError

LENGTH = 1_000_000
COUNT = 10_000_000
LAGS = 24
LONGEST_LAG = 400
HORIZON = 10_000
COVARIATES = 200
CATEGORIES = 100
STATES = 12
TRANSITION_CELLS = 20_000
GAP_STATES = 256
INAR_P_COUNT = 5_000
COPULA_REGRESSION_LENGTH = 20_000
LATENT_LENGTH = 20_000
LONG_MEMORY_LENGTH = 3_000
LATENT_GIVEN = 50
ARFIMA_LENGTH = 5_000
ARFIMA_GAPS = 100
DIFFERENCES = 3
KALMAN_CELLS = 200_000_000
PARTICLES = 100_000
SUPERPOSED_COUNT = 120
THRESHOLD_LENGTH = 20_000
REGIMES = 4
LONG_LAGS = 100
SWITCHING_CELLS = 20_000_000
MOMENT_UNKNOWNS = 3_000
FILTER_MOVES = 20_000_000
POOLED_SERIES = 2_000
VECTOR_SERIES = 12
ONE_STEP_CELLS = 2_000_000_000


def enforce(what: str, size: int, limit: int, advice: str) -> None:
    """Refuse a size past its limit, naming the limit and what to do instead."""
    if size > limit:
        raise LimitError(f"{what} is {size:,}, above the limit of {limit:,}. {advice}")


def whole_number(name: str, value: Any, minimum: int) -> int:
    """Return an argument as an int, or say why it is not a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number, {minimum} or more; got {value!r}.")
    return int(value)


def sampler_settings(draws: Any, tune: Any, chains: Any, target_accept: Any = None) -> dict[str, Any]:
    """Return the sampler's settings by name, checked."""
    if target_accept is not None and not (isinstance(target_accept, Real) and 0 < float(target_accept) < 1):
        raise ValueError(f"target_accept must lie between 0 and 1; got {target_accept!r}.")
    sizes = {"draws": draws, "tune": tune, "chains": chains}
    sizes = {name: whole_number(name, value, int(name != "tune")) for name, value in sizes.items()}
    return sizes | {"target_accept": target_accept}


def tail_levels(prob: Any) -> list[float]:
    """The quantile levels of a central interval."""
    if not isinstance(prob, Real) or not 0 < float(prob) < 1:
        raise ValueError(f"prob must lie between 0 and 1, such as 0.9; got {prob!r}.")
    return [round((1 - float(prob)) / 2, 12), round((1 + float(prob)) / 2, 12)]


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse an option that is not one of `choices`."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}; got {value!r}.")


def reach(largest: Any, poisson: bool = False) -> Any:
    """How far a filter follows a hidden count that no observation bounds, given the series' `largest` count."""
    return largest + 5 * largest**0.5 + 15 if poisson else 2 * largest + 40


def check_horizon(horizon: Any) -> int:
    """Return a valid number of steps ahead."""
    steps = whole_number("horizon", horizon, 1)
    enforce("The horizon", steps, HORIZON, "That far ahead a forecast is the stationary law: see moments().")
    return steps
