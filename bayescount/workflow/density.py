"""A model's posterior as a function of one unconstrained vector."""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pymc.pytensorf import collect_default_updates, reseed_rngs
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, Variable, graph_replace
from pytensor.graph.traversal import toposort

from bayescount.distributions.base import Bound
from bayescount.distributions.process import auxiliary_name
from bayescount.graphs import evaluate, evaluate_draws
from bayescount.jit import KernelOp
from bayescount.workflow.native import NativeDensity, compile_density
from bayescount.workflow.observed import Observed

_CELLS = 2_000_000


class Density:
    """The log-posterior of everything in a model, with only the `first` terms of its series if given.

    The `leading` coordinates are the parameters; any others are the series' auxiliary variable.
    """

    def __init__(self, model: pm.Model, observed: Observed, first: int | None = None) -> None:
        self.model, self.observed = model, observed
        auxiliary = auxiliary_name(observed.rv.name) if observed.process.likelihood_kind == "simulated" else None
        self.rvs = sorted(model.free_RVs, key=lambda rv: rv.name == auxiliary)
        self.values = [model.rvs_to_values[rv] for rv in self.rvs]
        expressions = make_initial_point_expression(
            free_rvs=self.rvs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        reseed_rngs(list(collect_default_updates(expressions)), 0)
        self.start = evaluate(expressions)
        self.bounds = np.cumsum([0, *(each.size for each in self.start)])
        augmented = self.rvs[-1].name == auxiliary
        self.leading = int(self.bounds[-2 if augmented else -1])

        rv, series = observed.rv, model.rvs_to_values[observed.rv]
        inputs = model.replace_rvs_by_values(rv.owner.inputs[2:])
        count = pt.tensor("first", shape=(), dtype="int64")
        logp = Bound.of(observed.process, inputs, series).total(count)
        logp += model.logp([each for each in (*model.basic_RVs, *model.potentials) if each is not rv])
        x = pt.tensor("x", shape=(None if augmented else self.leading,), dtype="float64")
        pieces = zip(self.values, self.start, self.bounds[:-1], self.bounds[1:], strict=True)
        parts = {value: x[a:b].reshape(at.shape) if at.ndim else x[a] for value, at, a, b in pieces}
        if augmented:  # its length stays open, so that one compiled graph serves every series
            parts[self.values[-1]] = x[self.leading :]
        logp = graph_replace(logp, {old: old.type.filter_variable(new.astype(old.dtype)) for old, new in parts.items()})

        fixed = _fixed_parts(logp, x)
        stand_ins = [each.type() for each in fixed]
        logp = graph_replace(logp, list(zip(fixed, stand_ins, strict=True)))
        function = compile_density(x, stand_ins, logp, observed.process.is_smooth)
        data = evaluate(fixed, {count: len(observed.roles) if first is None else first})
        self.native = NativeDensity(function, data, np.zeros(self.bounds[-1]))

    @property
    def start_point(self) -> dict[str, np.ndarray]:
        """The model's own start, as PyMC's functions take it."""
        return {value.name: start for value, start in zip(self.values, self.start, strict=True)}

    def starts(self, guesses: Sequence[Mapping[str, np.ndarray]]) -> list[np.ndarray]:
        """The model's own start, and one for each guess at some of the parameters that lies in their support."""
        own = np.concatenate([each.ravel() for each in self.start])
        points = np.tile(own, (len(guesses) + 1, 1))
        # A transform may depend on other parameters, which the guesses then hold too.
        guessed = {rv: rv.type() for rv in self.rvs if guesses and rv.name in guesses[0]}
        if guessed:
            transforms = self.model.rvs_to_transforms
            moved = [transforms[rv].forward(x, *rv.owner.inputs) if transforms[rv] else x for rv, x in guessed.items()]
            draws = {x: np.array([each[rv.name] for each in guesses]) for rv, x in guessed.items()}
            for rv, found in zip(
                guessed, evaluate_draws(graph_replace(moved, guessed, strict=False), draws), strict=True
            ):
                i = self.rvs.index(rv)
                points[1:, self.bounds[i] : self.bounds[i + 1]] = found.reshape(len(guesses), -1)
        return [point for point in points if np.isfinite(point).all()]

    def expand(self, x: np.ndarray, outputs: Sequence[Variable]) -> list[np.ndarray]:
        """The value of graphs of the model's variables at each row of x."""
        # A graph that draws a threshold holds every time point for every row.
        rows = _CELLS // len(self.observed.roles) + 1 if self.observed.process.has_slow_terms else len(x)
        if len(x) > rows:
            parts = [self.expand(x[at : at + rows], outputs) for at in range(0, len(x), rows)]
            return [np.concatenate(each) for each in zip(*parts, strict=True)]
        pieces = zip(self.values, self.start, self.bounds[:-1], self.bounds[1:], strict=True)
        draws = {value: x[:, a:b].reshape(len(x), *at.shape).astype(value.dtype) for value, at, a, b in pieces}
        return evaluate_draws(self.model.replace_rvs_by_values(outputs), draws)


def _fixed_parts(logp: Variable, x: Variable) -> list[Variable]:
    """The largest parts of the graph that depend on data but not on x.

    They are computed once, outside the compiled function: the tables of patterns, above all.
    """
    moving, from_data = {x}, set()
    found: dict[Variable, None] = {}
    for node in toposort([logp]):
        for each in node.inputs:
            is_data = isinstance(each, SharedVariable) or not isinstance(each, Constant)
            if each.owner is None and each is not x and (is_data or np.size(each.data) > 16):
                from_data.add(each)
        if moving.intersection(node.inputs):
            moving.update(node.outputs)
            found |= dict.fromkeys(each for each in node.inputs if each in from_data)
        elif from_data.intersection(node.inputs) or isinstance(node.op, KernelOp):
            tensors = all(isinstance(each.type, pt.TensorType) for each in node.outputs)
            # Only arrays can be handed over, so an index or a slice stays in the graph.
            (from_data if tensors else moving).update(node.outputs)
            found |= dict.fromkeys(each for each in node.inputs if each in from_data and not tensors)
    return list(found)
