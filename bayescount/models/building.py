"""What every factory does: hold the data, declare parameters with their priors, and observe the series."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayescount import layout
from bayescount.jit import Array
from bayescount.models import priors as cutting
from bayescount.models import regions
from bayescount.models.regions import Region, Standardised
from bayescount.series import Series
from bayescount.specs import Spec

Priors = Mapping[str, Any] | None


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a factory made a model, so that the workflow can make it again for other data.

    Attributes
    ----------
    factory : str
        The name of the factory, and of its reference estimator.
    options : dict
        Its arguments, apart from data and priors.
    priors : dict
        The user's priors.
    series : Series
    variables : tuple of str
        What `variables_of` gave for the model as the factory returned it.
    tuning : tuple of str
        The data containers that hold what the default priors took from the series.
    starts : sequence of dict
        Values of some parameters from which to look for the posterior's mode.
    """

    factory: str
    options: dict[str, Any]
    priors: dict[str, Any]
    series: Series
    variables: tuple[str, ...] = ()
    tuning: tuple[str, ...] = ()
    starts: Sequence[dict[str, np.ndarray]] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.factory}({', '.join(f'{name}={value!r}' for name, value in self.options.items())})"


def variables_of(model: pm.Model) -> tuple[str, ...]:
    """The names of everything that bears on a model's density."""
    return tuple(sorted(each.name for each in [*model.basic_RVs, *model.potentials])) + tuple(
        f"{each.name} observed" for each in model.observed_RVs
    )


class Builder:
    """Builds one model. Everything taken from the data goes into `pm.Data`, so one compiled graph serves
    every series of the same structure."""

    def __init__(self, spec: Spec, priors: Priors) -> None:
        if priors is not None and not isinstance(priors, Mapping):
            raise ValueError(f"priors must be a dict of distributions by parameter name; got {priors!r}.")
        self.spec, self.priors, self.tuning = spec, dict(priors or {}), list[str]()
        for name in self.priors:
            if name not in spec.dims:
                raise ValueError(f"priors has the unknown name {name!r}; the parameters are {', '.join(spec.dims)}.")
        # Without model=None, a factory called inside `with model:` would write into that model.
        self.model = pm.Model(coords={"time": spec.series.index[spec.scored], **spec.coords}, model=None)

    def from_data(self, name: str, value: Any) -> Array:
        """Hold a number that a default prior takes from the series."""
        self.tuning.append(name)
        value = np.asarray(value, dtype=float)
        return pt.specify_shape(pm.Data(name, value, model=self.model), value.shape)

    def declare(self, name: str, default: Array, region: Region, start: Array = None, draws: Array = None) -> Array:
        """Add a parameter with the user's prior, or else `default`, cut to `region`.

        On the real line `default` is a normal and on the positive line a log-normal. A joint region needs a
        `start`, and `draws` of the cut default, with one leading axis.
        """
        transform = region.transform()
        standard = default.owner.inputs[-2:] if isinstance(transform, Standardised) else ()
        if name in self.priors:
            shape = self.spec.shape(name)
            default = cutting.resized(name, self.priors[name], shape)
            own_lower, own_upper = cutting.support(default, shape)
            lower, upper = np.maximum(own_lower, region.lower), np.minimum(own_upper, region.upper)
            if not region.meets(lower, upper) or cutting.is_on_simplex(default):
                raise ValueError(f"The prior of {name} has no mass where {name} must lie: {region}.")
            needs_cut = bool(((lower > own_lower) | (upper < own_upper)).any())
            draws = cutting.candidates_from(default, region, needs_cut, exchangeable=self.priors[name].ndim == 0)
            narrower = region.transform(lower, upper)
            if start is None or type(narrower) is not type(transform):
                start = narrower.backward(pt.zeros(shape), *standard)
            transform = narrower
        rv = default if draws is None else cutting.cut(name, default, draws, region, start, *standard)
        return self.model.register_rv(rv, name, dims=self.spec.dims[name] or None, default_transform=transform)

    def probabilities(self, name: str, concentration: Any = 1.0) -> Array:
        """Add a parameter whose last axis sums to 1; by default a Dirichlet."""
        shape, dims = self.spec.shape(name), self.spec.dims[name]
        if shape[-1] == 1:
            return pm.Deterministic(name, pt.ones(shape), dims=dims, model=self.model)
        rv = pm.Dirichlet.dist(np.broadcast_to(concentration, shape).astype(float))
        if name in self.priors:
            rv = cutting.resized(name, self.priors[name], shape)
            if not cutting.is_on_simplex(rv):
                raise ValueError(f"The rows of {name} sum to 1, so its prior must be such as pm.Dirichlet.dist(a).")
        return self.model.register_rv(rv, name, dims=dims, default_transform=regions.Rows())

    def positive(self, name: str, location: Array, scale: Any) -> Array:
        """Add a positive parameter; by default a log-normal."""
        return self.declare(name, pm.LogNormal.dist(location, scale, shape=self.spec.shape(name)), regions.POSITIVE)

    def count_law(self, log_share: Array = 0.0) -> dict[str, Array]:
        """Add a count law's parameters, and return them with the regressors, as a distribution takes them.

        The law's mean is expected to be the share exp(`log_share`) of the series' mean.
        """
        series, law = self.spec.series, {}
        level = self.from_data("log_level", np.log(count_level(series))) + log_share
        if series.X is not None:
            seen = series.design[series.observed]
            scale = 1.5 / self.from_data("X_sd", seen.std(axis=0))
            law["coef"] = self.declare("coef", pm.Normal.dist(0.0, scale, shape=seen.shape[1]), regions.REAL)
            level -= (self.from_data("X_mean", seen.mean(axis=0)) * law["coef"]).sum()
            law["X"] = pm.Data("X", filled(series.design), model=self.model)
        if series.exposure is not None:
            law["exposure"] = pm.Data("exposure", filled(series.exposure), model=self.model)
        if series.has_regression:
            law["intercept"] = self.declare("intercept", pm.Normal.dist(level, 2.0), regions.REAL)
        else:
            law["mu"] = self.positive("mu", level, 1.5)
        if "dispersion" in self.spec.dims:
            law["dispersion"] = self.positive("dispersion", self.log_dispersion() - log_share, DISPERSION_SCALE)
        return law

    def log_dispersion(self) -> Array:
        """Where the default prior of a dispersion is centred."""
        series = self.spec.series
        counts = series.values[series.observed]
        mean = max(counts.mean(), 0.5 / len(counts))
        # The moment estimate, but no less than what the series could just tell from 0.
        estimate = max((counts.var() - mean) / mean**2, min(np.sqrt(2 / len(counts)) / mean, 1.0))
        return self.from_data("log_dispersion", np.log(estimate / 2))

    def observe(
        self,
        factory: str,
        options: dict[str, Any],
        distribution: Callable[..., Array],
        arguments: dict[str, Any],
        marginal_mean: Array = None,
        starts: Sequence[dict[str, np.ndarray]] = (),
    ) -> pm.Model:
        """Add the observed series, and return the finished model."""
        series, roles = self.spec.series, self.spec.roles
        if np.ndim(options.get("p", 0)) and tuple(options["p"]) != self.spec.lags:
            for name in [name for name, prior in self.priors.items() if prior.ndim and "lag" in self.spec.dims[name]]:
                raise ValueError(f"{name} has its lags in increasing order; write p and its prior in that order.")
        # Roles stop at the last point that is not scored, so that `pm.set_data` can change the length.
        unscored = np.flatnonzero(roles != layout.SCORED)
        with self.model as model:
            if marginal_mean is not None:
                pm.Deterministic("marginal_mean", marginal_mean)
            if len(unscored):
                arguments["given"] = pm.Data("y_given", series.values[roles == layout.GIVEN])
                arguments["roles"] = pm.Data("y_roles", roles[: unscored[-1] + 1])
            values = pm.Data("y_data", series.values[self.spec.scored], dims="time")
            y = distribution("y", **arguments, observed=values, dims="time")
        plain = {name: np.asarray(value).tolist() for name, value in options.items() if value is not None}
        y.owner.op.recipe = Recipe(factory, plain, self.priors, series, variables_of(model), tuple(self.tuning), starts)
        return model


DISPERSION_SCALE = 1.5


def count_level(series: Series) -> float:
    """The mean count for each unit of exposure; an all-zero series counts as half an event."""
    seen = series.observed
    return max(series.values[seen].sum(), 0.5) / np.exp(series.offset[seen]).sum()


def filled(regressors: np.ndarray) -> np.ndarray:
    """Regressors with unknown rows carried over from neighbours. Only gaps have those, and no term uses them."""
    return pd.DataFrame(regressors).ffill().bfill().to_numpy().reshape(regressors.shape).copy()
