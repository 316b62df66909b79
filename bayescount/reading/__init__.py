"""Reads a series from CSV, TSV or xlsx, as people save them. Where a file is ambiguous it asks, never guesses."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from bayescount import timeindex
from bayescount.exceptions import BayescountWarning, warn
from bayescount.reading import cells, dates, numbers, periods
from bayescount.reading.table import Table, is_data

_TIME_NAMES = {"time", "date", "datetime", "timestamp", "year", "month", "week", "day", "quarter", "period", "t", "ds"}
_YEAR = re.compile(r"(?<![\d.])(1[6-9]|20)\d\d(?!\d)")
_ROW_NAMES = {"", "index", "position", "n", "no", "row", "id", "unnamed: 0", "rownames"}


def read_series(
    path: str | PathLike[str],
    column: str | int | None = None,
    time: str | int | Sequence[str] | None = None,
    *,
    covariates: Sequence[str] = (),
    categorical: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    na: Sequence[str] | None = None,
) -> pd.Series | pd.DataFrame:
    """Read one series from a CSV, TSV or xlsx file.

    The options after `time` are needed only when an error message asks for them.

    Parameters
    ----------
    path : str or path
    column : str or int, optional
        The series' column: its name in any letter case, or its number from 1. By default the only column
        beside the time.
    time : str, int or list of str, optional
        The column of dates or step numbers; ``["year", "month"]`` for two columns; "none" for the rows'
        order. By default a column of dates, or one with a name such as "year" or "t".
    covariates : list of str
        Further numeric columns to read.
    categorical : bool, optional
        True keeps the values as text labels.
    sheet : str, optional
    encoding : str, optional
    delimiter : str, optional
    header : bool, optional
        Whether the table starts with column names.
    decimal : {".", ","}, optional
    dayfirst : bool, optional
    na : list of str, optional
        The spellings of a missing value, in place of the usual ones. An empty cell is always missing.

    Returns
    -------
    pandas.Series
        Oldest first, with NaN at gaps. With `covariates`, a DataFrame whose first column is the series.

    Examples
    --------
    >>> import bayescount as bc
    >>> bc.read_series(bc.datasets.path("polio")).index[-1]
    Timestamp('1983-12-01 00:00:00')
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}.")
    covariates = [covariates] if isinstance(covariates, str) else covariates
    named = [each for each in (column, *covariates) if isinstance(each, str) and not each.isdigit()]
    rows, separator, guessed = cells.read(Path(path).expanduser(), sheet, encoding, delimiter)
    table = Table.find(rows, header, named, na)
    extra = [table.position(name) for name in covariates]
    chosen = None if column is None else table.position(column)
    clock = _time_columns(table, time, {chosen} if time is None else set())
    if chosen is None:
        chosen = _only_column(table, {*clock, *extra})
    if chosen in (*clock, *extra):
        raise ValueError(f"The series' column, {table.names[chosen]!r}, cannot also be the time or a covariate.")
    table = table.with_times(clock) if clock else table.without_footer(chosen)

    marks = numbers.Marks(table, separator, decimal)
    index = dates.index_of(table, clock, marks, dayfirst) if clock else pd.RangeIndex(len(table.rows))
    columns = [
        numbers.series_of(table, chosen, marks, categorical),
        *(numbers.numbers_of(table, j, marks) for j in extra),
    ]
    frame = pd.concat(columns, axis=1).set_axis(index)
    if guessed:
        _check_guess(frame)
    if len(index) > 1 and index.is_monotonic_decreasing and index.is_unique:
        frame = frame.iloc[::-1]
    try:
        timeindex.complete(frame.index)
    except ValueError as error:
        cause = str(error).split(". ")[0].rstrip(".")
        raise ValueError(
            f"In column {frame.index.name!r}: {cause[0].lower()}{cause[1:]}. Sort the file, or name the time with "
            "time= (time='none' takes the rows as they come)."
        ) from None
    return frame if extra else frame.iloc[:, 0]


def _check_guess(frame: pd.DataFrame) -> None:
    """Garbled labels would change the result; garbled names only look wrong."""
    advice = "The file is not Unicode, so it was read as Windows-1252; give its encoding=, such as 'cp1251' or 'gbk'."
    for label in frame.iloc[:, 0].unique():
        if isinstance(label, str) and cells.looks_garbled(label):
            raise ValueError(f"The label {label!r} looks garbled. {advice}")
    if garbled := [name for name in frame.columns if cells.looks_garbled(name)]:
        warn(f"The name {garbled[0]!r} looks garbled. {advice}", BayescountWarning)


def _is_remark(cells: list[object]) -> bool:
    """Whether a column is words that are mostly absent, all alike or nearly all different."""
    words = [cell for cell in cells if cell is not None]
    distinct = len(set(words))
    return not any(map(is_data, words)) and (
        2 * len(words) < len(cells) or distinct == 1 or distinct > 0.8 * len(cells)
    )


def _time_columns(table: Table, time: str | int | Sequence[str] | None, taken: set[int | None]) -> list[int]:
    keys = [name.casefold() for name in table.names]
    if isinstance(time, str) and time.casefold() not in keys:
        time = [] if time.casefold() == "none" else time.split(",")
    if time is not None:
        return [table.position(each) for each in ([time] if isinstance(time, str | int) else time)]
    free = [j for j in range(len(keys)) if j not in taken]
    if len(keys) == 1:
        return []
    if dated := [j for j in free if dates.holds_dates(table.column(j))]:
        if len(dated) > 1:
            raise ValueError(f"The columns {[table.names[j] for j in dated]} all hold dates; choose with time=.")
        return dated
    units = {periods.unit_of(keys[j]): j for j in reversed(free)}
    for parts in (["year", "month", "day"], ["year", "week"], ["year", "month"], ["year", "quarter"]):
        if set(parts) <= set(units):
            return [units[part] for part in parts]
    if named := [j for j in free if keys[j] in _TIME_NAMES] + [j for j in free if periods.unit_of(keys[j])]:
        return named[:1]
    if 0 in free and numbers.counts_steps(table.column(0), loosely=keys[0] in _ROW_NAMES):
        return [0]
    for j in free:
        years = [int(found[0]) for x in table.column(j) if (found := _YEAR.search(str(x)))]
        if len(years) > 0.9 * len(table.rows) and years[0] > years[-1] and years == sorted(years, reverse=True):
            raise ValueError(
                f"Column {table.names[j]!r} looks like times with the newest first, but cannot be read as such. "
                "Put the oldest row first, or name the time with time= (time='none' takes the rows as they come)."
            )
    return []


def _only_column(table: Table, taken: set[int]) -> int:
    left = [j for j in range(len(table.names)) if j not in taken and any(cell is not None for cell in table.column(j))]
    # A leading column of row numbers, as R and pandas write, is no series.
    if (
        len(left) == 2
        and left[0] == 0
        and table.names[0].casefold() in _ROW_NAMES
        and numbers.counts_steps(table.column(0))
    ):
        left = left[1:]
    left = [j for j in left if not _is_remark(table.column(j))] or left
    if len(left) != 1:
        found = f"{[table.names[j] for j in left]} could each be the series" if left else "no column holds a series"
        raise ValueError(f"In this file {found}; choose with column=.")
    return left[0]
