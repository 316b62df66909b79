"""Evaluates small PyTensor graphs without compiling them, which would take seconds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph import Variable, vectorize_graph

INTERPRETED = Mode(linker="py", optimizer=None)


def evaluate(outputs: Sequence[Variable], values: Mapping[Variable, Any] | None = None) -> list[np.ndarray]:
    """The value of each output, with `values` in place of some variables."""
    values = values or {}
    with np.errstate(all="ignore"):
        function = pytensor.function(list(values), list(outputs), mode=INTERPRETED, on_unused_input="ignore")
        return function(*values.values())


def evaluate_draws(outputs: Sequence[Variable], draws: Mapping[Variable, np.ndarray]) -> list[np.ndarray]:
    """The value of each output at every draw; draws lie along the first axis, in and out."""
    stacked = {each: pt.tensor(dtype=each.dtype, shape=(None, *each.type.shape)) for each in draws}
    found = evaluate(vectorize_graph(list(outputs), stacked), {stacked[each]: draws[each] for each in draws})
    count = len(next(iter(draws.values())))
    return [
        np.broadcast_to(value, (count, *value.shape[value.ndim - output.ndim :]))
        for value, output in zip(found, outputs, strict=True)
    ]
