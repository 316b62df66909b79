"""The regions in which parameters live, and maps from unconstrained values onto them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pymc.logprob.transforms import Transform

from bayescount.jit import Array


class Standardised(Transform):
    """Samples (g(value) − location) / scale, where g is the logarithm or nothing.

    Location and scale are the variable's last two inputs. So the sampler sees neither the data's units nor
    what the location already explains, such as the correlation of an intercept with its coefficients.
    """

    name = "standardised"
    ndim_supp = 0
    # Default priors are wide; PyMC's jitter of ±1 should stay well inside them.
    _STRETCH = 4.0

    def __init__(self, log: bool) -> None:
        self.log = log

    def _linear(self, value: Array, inputs: Any) -> Array:
        return inputs[-2] + value * inputs[-1] / self._STRETCH

    def forward(self, value: Array, *inputs: Array) -> Array:
        return ((pt.log(value) if self.log else value) - inputs[-2]) * self._STRETCH / inputs[-1]

    def backward(self, value: Array, *inputs: Array) -> Array:
        return pt.exp(self._linear(value, inputs)) if self.log else self._linear(value, inputs)

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return pt.log(inputs[-1] / self._STRETCH) + (self._linear(value, inputs) if self.log else pt.zeros_like(value))


class Increments(Transform):
    """Increasing positive values, as the logarithms of their steps."""

    name = "increments"
    ndim_supp = 1

    def forward(self, value: Array, *inputs: Array) -> Array:
        return pt.log(pt.concatenate([value[:1], value[1:] - value[:-1]]))

    def backward(self, value: Array, *inputs: Array) -> Array:
        return pt.cumsum(pt.exp(value))

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return value.sum()


class Shares(Transform):
    """Positive values that sum to less than 1, as their log odds against the remainder."""

    name = "shares"
    ndim_supp = 1

    def forward(self, value: Array, *inputs: Array) -> Array:
        return pt.log(value) - pt.log1p(-value.sum())

    def backward(self, value: Array, *inputs: Array) -> Array:
        return pt.exp(value) / (1 + pt.exp(value).sum())

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return value.sum() - (value.shape[0] + 1) * pt.log1p(pt.exp(value).sum())


class Rows(Transform):
    """Rows that sum to 1, as centred logarithms.

    It is PyMC's simplex map without the guard against overflow, which doubles the time to compile and is
    only reached by probabilities below 1e-300.
    """

    name = "simplex"
    ndim_supp = 1

    def _weights(self, value: Array) -> Array:
        return pt.exp(pt.concatenate([value, -value.sum(axis=-1, keepdims=True)], axis=-1))

    def forward(self, value: Array, *inputs: Array) -> Array:
        return (pt.log(value) - pt.log(value).mean(axis=-1, keepdims=True))[..., :-1]

    def backward(self, value: Array, *inputs: Array) -> Array:
        return self._weights(value) * pt.reciprocal(self._weights(value).sum(axis=-1, keepdims=True))

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        size = value.shape[-1] + 1.0
        return pt.log(size) - size * pt.log(self._weights(value).sum(axis=-1))


class OneByOne(Transform):
    """Entries with bounds of their own that must also increase, or sum to less than 1.

    Each entry is mapped onto the interval that the earlier ones leave for it.
    """

    name = "bounded"
    ndim_supp = 1

    def __init__(self, lower: np.ndarray, upper: np.ndarray, joint: str) -> None:
        self.lower, self.upper, self.joint = lower, upper, joint

    def _interval(self, earlier: list[Array]) -> Transform:
        i = len(earlier)
        lower, upper = self.lower[i], self.upper[i]
        if self.joint == "increasing":
            lower, upper = pt.maximum(lower, earlier[-1]) if i else lower, self.upper[i:].min()
            return Interval(bounds_fn=lambda *_: (pt.as_tensor(lower), upper if np.isfinite(upper) else None))
        upper = pt.minimum(upper, 1 - self.lower[i + 1 :].sum() - sum(earlier))
        return Interval(bounds_fn=lambda *_: (pt.as_tensor(lower), upper))

    def _unfold(self, value: Array) -> tuple[Array, Array]:
        entries: list[Array] = []
        log_jacobian = 0.0
        for i in range(len(self.lower)):
            interval = self._interval(entries)
            log_jacobian += interval.log_jac_det(value[i])
            entries.append(interval.backward(value[i]))
        return pt.stack(entries), log_jacobian

    def forward(self, value: Array, *inputs: Array) -> Array:
        entries = [value[i] for i in range(len(self.lower))]
        return pt.stack([self._interval(entries[:i]).forward(each) for i, each in enumerate(entries)])

    def backward(self, value: Array, *inputs: Array) -> Array:
        return self._unfold(value)[0]

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return self._unfold(value)[1]


@dataclass(frozen=True)
class Region:
    """Entries between `lower` and `upper`; `joint` adds "increasing" or "summing to less than 1"."""

    lower: float = -np.inf
    upper: float = np.inf
    joint: str = ""

    def __str__(self) -> str:
        return f"between {self.lower:g} and {self.upper:g}" + (f", {self.joint}" if self.joint else "")

    def contains(self, values: Array, axes: tuple[int, ...]) -> Array:
        """Whether values are inside; the parameter spans `axes`."""
        inside = ((values >= self.lower) & (values <= self.upper)).all(axis=axes)
        if self.joint == "increasing":
            return inside & (values[..., 1:] >= values[..., :-1]).all(axis=-1)
        return inside & (values.sum(axis=-1) < 1) if self.joint else inside

    def meets(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Whether the region has room inside these narrower bounds."""
        if self.joint == "increasing":
            lower = np.maximum.accumulate(lower)
        return bool((lower < upper).all() and (self.joint in ("", "increasing") or lower.sum() < 1))

    def transform(self, lower: np.ndarray | None = None, upper: np.ndarray | None = None) -> Transform:
        """The map onto the region, or onto its part inside narrower bounds."""
        if lower is not None and upper is not None and ((lower > self.lower) | (upper < self.upper)).any():
            if self.joint:
                return OneByOne(lower, upper, self.joint)
            return Interval(bounds_fn=lambda *_: tuple(x if np.isfinite(x).any() else None for x in (lower, upper)))
        if self.joint:
            return Increments() if self.joint == "increasing" else Shares()
        return Interval(self.lower, self.upper) if np.isfinite(self.upper) else Standardised(log=self.lower == 0)


REAL = Region()
POSITIVE = Region(0)
CORRELATION = Region(-1, 1)
INCREASING = Region(0, joint="increasing")
SHARES = Region(0, 1, joint="summing to less than 1")
