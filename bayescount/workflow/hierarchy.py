"""Coordinates in which a hierarchical posterior has no funnel, however much or little each series says.

If a series' likelihood of its parameter w is about exp(b w − h w² / 2), its offset z = (w − centre) / spread is
about normal given the centre and spread. The sampler moves z standardised by that law. With h = 0 this is the
non-centred form, and with large h the centred one. It is a change of variables, exact whatever h and b are.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import applys_between

from bayescount.distributions.panel import OFFSETS, scattered
from bayescount.jit import Array, lib


class Hierarchy:
    """The `offsets` of a model, the graphs of their `centre` and `spread`, and stand-ins for h and b."""

    def __init__(self, model: pm.Model, node: Any) -> None:
        self.offsets, (self.centre, self.spread) = model[OFFSETS], node.inputs[:2]
        self.shape, self.information = self.offsets.type.shape, (pt.dmatrix("h"), pt.dmatrix("b"))

    @classmethod
    def of(cls, model: pm.Model, rv: Array) -> "Hierarchy | None":
        """That behind a series, if there is one."""
        if OFFSETS not in [each.name for each in model.free_RVs]:
            return None
        nodes = [node for node in applys_between(model.free_RVs, [rv]) if getattr(node.op, "kernel", None) is scattered]
        return cls(model, nodes[0]) if nodes else None


def offset_law(centre: Array, spread: Array, h: Array, b: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of the offsets."""
    variance = 1 / (1 + h * spread**2)
    return spread * (b - h * centre) * variance, lib(variance).sqrt(variance)


def information(values: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """h and b, by regressing the likelihood's slopes on the values over draws, which lie along the first axis."""
    moves = values - values.mean(axis=0)
    h = np.maximum(-(moves * slopes).mean(axis=0) / (moves.var(axis=0) + 1e-300), 0.0)
    return h, slopes.mean(axis=0) + h * values.mean(axis=0)
