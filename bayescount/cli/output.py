"""Tables for a terminal and for a spreadsheet. Their labels come from the user's file, and are not trusted."""

import re
from typing import Any

import pandas as pd


def cells(column: pd.Series, decimals: int) -> pd.Series:
    """A column as text, with decimals that line up."""
    present = column.dropna()
    if column.dtype.kind == "b":
        text = present.map({True: "yes", False: "no"})
    elif column.dtype.kind == "f":
        text = present.map(lambda x: f"{x:.1e}" if 0 < abs(x) < 0.001 else f"{x:.{decimals}f}")
    else:
        text = (
            present.astype(str).str.removeprefix("the estimate is ") if column.name == "reason" else present.astype(str)
        )
    return text.astype(object).reindex(column.index, fill_value="")


def printable(text: str) -> str:
    """Text without control characters and trailing spaces."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]| +$", "", text, flags=re.MULTILINE)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a user's label as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def as_csv(table: pd.DataFrame) -> bytes:
    """A table with its index, as the content of a CSV file."""
    flat = table.rename_axis([name or "time" for name in table.index.names]).reset_index(allow_duplicates=True)
    text = flat.map(_as_text).rename(columns=_as_text).to_csv(index=False)
    # Excel needs the mark to read UTF-8, and plain ASCII is better without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
