"""Each law once. It serves as innovation, marginal and emission."""
