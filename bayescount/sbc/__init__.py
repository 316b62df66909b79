"""Simulation-based calibration: whether a model's prior, simulator, likelihood and sampler agree."""
