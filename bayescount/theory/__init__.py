"""What the models imply, without data: correlations, their bounds and expansions. NumPy and SciPy only."""

__all__: list[str] = []
