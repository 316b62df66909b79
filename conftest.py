"""Shared by the tests and by the examples in docstrings."""

import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures() -> object:
    yield
    plt.close("all")
