"""The tables that `fit_many` returns."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from bayescount.many.job import Job, alone
from bayescount.many.records import Record, decode_table
from bayescount.workflow.result import Fit

# The columns of a table that has no rows.
_COLUMNS = {
    "summary": ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"],
    "diagnostics": ["ok", "divergences", "r_hat", "ess_bulk", "ess_tail", "seed", "warnings"],
    "scores": ["n", "log", "ranked_probability", "brier", "dawid_sebastiani"],
    "forecast": ["mean", "median", "lower", "upper"],
    "failure": ["step", "error", "message"],
}


class ManyFits:
    """The results of separate fits, in the order of the series. `bayescount.fit_many` returns one.

    Attributes
    ----------
    summary : pandas.DataFrame, by (series, parameter)
        As `Fit.summary`.
    diagnostics : pandas.DataFrame, by series
        Whether the sampling is `ok`; its `divergences`; the worst `r_hat`, `ess_bulk` and `ess_tail`; the series'
        `seed`; and the text of its `warnings`.
    scores : pandas.DataFrame, by series
        As `Fit.scores`, over `n` points. If asked for, the `elpd` with its `elpd_se`, over `elpd_n` points.
    forecasts : pandas.DataFrame, by (series, time)
        As `Forecast.summary`.
    failures : pandas.DataFrame, by series
        The `step` that failed, the `error`'s type and its `message`. What earlier steps found is kept.
    resumed : list of str
        The series whose results were read from `out`.
    random_seed : int
        Repeats the run.
    """

    def __init__(
        self, jobs: Mapping[str, Job], records: Mapping[str, Record], resumed: Sequence[str], random_seed: int
    ) -> None:
        self._jobs, self.resumed, self.random_seed = jobs, list(resumed), random_seed
        ordered = {name: records[name] for name in jobs}
        self.summary, self.forecasts = _stack(ordered, "summary", "parameter"), _stack(ordered, "forecast", "time")
        self.diagnostics = _rows(ordered, "diagnostics").astype({"ok": bool})
        self.scores, self.failures = _rows(ordered, "scores"), _rows(ordered, "failure")

    def fit(self, series: object) -> Fit:
        """Fit one series again, in this process and with the same seed, and return the whole `Fit`.

        Its draws are those behind the tables. For a series that failed, this raises the error with its traceback.
        """
        if str(series) not in self._jobs:
            raise ValueError(f"There is no series {str(series)!r}; the first are {list(self._jobs)[:5]}.")
        with alone():
            return self._jobs[str(series)].fit()

    def _heading(self) -> str:
        return (
            f"{next(iter(self._jobs.values())).factory} on {len(self._jobs)} series: {len(self.failures)} failed, "
            f"{int((~self.diagnostics['ok']).sum())} sampled poorly, {len(self.resumed)} resumed"
        )

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.summary.to_string(max_rows=12, float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._heading())}</p>{self.summary.to_html(max_rows=12, float_format='{:.4g}'.format)}"


def _rows(records: Mapping[str, Record], part: str) -> pd.DataFrame:
    rows = {name: record[part] for name, record in records.items() if part in record}
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"), None if rows else _COLUMNS[part])


def _stack(records: Mapping[str, Record], part: str, level: str) -> pd.DataFrame:
    tables = {name: decode_table(record[part]) for name, record in records.items() if part in record}
    if not tables:
        return pd.DataFrame([], pd.MultiIndex.from_arrays([[], []], names=["series", level]), _COLUMNS[part], float)
    return pd.concat(tables, names=["series", level], sort=False)
