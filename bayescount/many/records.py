"""The result of one series as values that JSON holds exactly, so that a saved one equals a fresh one."""

from typing import Any

import numpy as np
import pandas as pd

from bayescount.workflow.encoding import decode_index, encode_index

# Its keys are among "summary", "diagnostics", "scores", "forecast" and "failure".
Record = dict[str, Any]


def failure(step: str, error: BaseException) -> Record:
    """The record of an error."""
    return {"failure": {"step": step, "error": type(error).__name__, "message": str(error) or repr(error)}}


def encode_table(table: pd.DataFrame) -> dict[str, Any]:
    """A small table, with its index."""
    values, about = encode_index(table.index)
    labels = values.astype("int64") if values.dtype.kind == "M" else values
    return {"labels": labels.tolist(), "dtype": str(values.dtype), "index": about, "columns": table.to_dict("list")}


def decode_table(found: dict[str, Any]) -> pd.DataFrame:
    """The inverse of `encode_table`."""
    return pd.DataFrame(found["columns"], decode_index(np.array(found["labels"], found["dtype"]), found["index"]))
