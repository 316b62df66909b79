"""Results of a vector of series, as the results of each series with its name."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import pandas as pd


def by_series[F: Callable[..., Any]](method: F) -> F:
    """Run a method that returns a table on each series of an object that has `columns` and `of`."""

    @wraps(method)
    def each(self: Any, *args: Any, **kwargs: Any) -> Any:
        if not self.columns:
            return method(self, *args, **kwargs)
        return pd.concat({name: method(self.of(name), *args, **kwargs) for name in self.columns}, names=["series"])

    return cast(F, each)
