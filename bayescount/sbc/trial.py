"""One trial: draw parameters from the prior, simulate a series, fit it, and rank the truth among the draws."""

import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from bayescount.exceptions import GapWarning
from bayescount.graphs import INTERPRETED
from bayescount.sbc.uniformity import DRAWS
from bayescount.workflow import diagnostics
from bayescount.workflow.fitting import sample_posterior
from bayescount.workflow.likelihood import inputs_at
from bayescount.workflow.observed import Observed, observed_in
from bayescount.workflow.panels import predictor_of
from bayescount.workflow.result import parameters_of

Build = Callable[[Any], pm.Model]
LOG_LIKELIHOOD = "log_likelihood"
_MOST_TRIES = 1000


@dataclass(frozen=True, eq=False)
class Trials:
    """The prior is that of the `pilot` model throughout, though `build` would scale it to each series."""

    build: Build
    pilot: pm.Model
    keep: Callable[[Any], bool] | None
    settings: Mapping[str, Any]

    @cached_property
    def _observed(self) -> Observed:
        return observed_in(self.pilot)

    @property
    def description(self) -> str:
        """The pilot model, with a checksum of its series."""
        own = self._observed
        return f"{own.recipe or own.process} on {zlib.crc32(own.series.values.tobytes()):08x}"

    @cached_property
    def _scales(self) -> dict[str, np.ndarray]:
        """What the pilot's density took from its series. What only sets a start is left to follow each series."""
        model, recipe = self.pilot, self._observed.recipe
        graphs = [pm.logp(rv, rv.type()) for rv in model.free_RVs]
        used = set(ancestors([*graphs, *model.deterministics, *self._observed.parameters.values()], model.free_RVs))
        return {name: model[name].get_value() for name in (recipe.tuning if recipe else ()) if model[name] in used}

    def _simulations(self, rng: np.random.Generator) -> Iterator[tuple[dict[str, np.ndarray], Any]]:
        """Parameters from the prior, each with a series."""
        observed, variables = self._observed, [*self.pilot.free_RVs, *self.pilot.deterministics]
        process, series, graphs = observed.process, observed.series, observed.parameters
        for _ in range(_MOST_TRIES // 4):
            with np.errstate(all="ignore"):  # a derived quantity may be undefined far out in the prior
                found = pm.draw([*variables, *graphs.values()], 4, rng, mode=INTERPRETED)
            for values in zip(*found, strict=True):
                truth = {each.name: np.asarray(x) for each, x in zip(variables, values, strict=False)}
                params = dict(zip(graphs, values[len(variables) :], strict=True))
                summed = process.summed_from_prior(params, rng)
                truth |= {name: x.reshape(truth[name].shape) for name, x in summed.items() if name in truth}
                draws = {name: np.asarray(x)[None] for name, x in (params | summed).items()}
                one, path = predictor_of(process, series, observed.roles, draws), series.values.copy()
                path[one.scored] = one.replicates(rng)[0]
                yield truth, replace(series, values=path).to_pandas()

    def _case(self, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], pm.Model, int]:
        """The truth, the model of its series, and how many were passed over. A choice by the series alone is fair."""
        cause = "`keep` accepts none of them."
        for skipped, (truth, y) in enumerate(self._simulations(rng)):
            if self.keep is not None and not self.keep(y):
                continue
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", GapWarning)  # given for the pilot, whose gaps these are
                    model = self.build(y)
            except ValueError as error:
                cause = str(error)
                continue
            for name, value in self._scales.items():
                model[name].set_value(value)
            return truth, model, skipped
        raise ValueError(f"None of {_MOST_TRIES} series from the prior can be used: {cause}")

    def run(self, rng: np.random.Generator) -> dict[str, Any]:
        """One trial's `ranks` by quantity, and how its fit went."""
        truth, model, skipped = self._case(rng)
        observed = observed_in(model)
        try:
            posterior, stats, one = sample_posterior(model, observed, rng, **self.settings)
        except ValueError as error:
            return {"ranks": {}, "skipped": skipped, "error": str(error)}
        shown = parameters_of(posterior, one, observed.rv.name)
        shown = shown[[name for name in shown.data_vars if name in truth]]
        if wrong := [name for name, each in shown.items() if each.shape[2:] != truth[str(name)].shape]:
            raise ValueError(f"{wrong[0]} changes its shape with the series; declare the categories or other sizes.")
        chosen, (names, draws) = one.thin(DRAWS), diagnostics.entries(shown)
        inputs = inputs_at(model, observed, {rv.name: truth[rv.name] for rv in model.free_RVs if rv.name in truth})
        true = predictor_of(observed.process, one.series, one.roles, {name: x[None] for name, x in inputs.items()})
        draws = np.vstack([draws.reshape(len(names), -1)[:, chosen], one.terms(one.scored, chosen).sum(axis=1)])
        values = np.hstack([*(truth[str(name)].ravel() for name in shown), true.terms(one.scored).sum()])[:, None]
        ranks = (draws < values).sum(axis=1) + rng.integers((draws == values).sum(axis=1) + 1)
        return {
            "ranks": dict(zip([*names, LOG_LIKELIHOOD], ranks.tolist(), strict=True)),
            "skipped": skipped,
            "divergent": float(stats["diverging"].mean()),
            "thin": int(posterior.attrs.get("thin", 1)),
            "modes": int(posterior.attrs.get("modes", 1)),
            "error": "",
        }
