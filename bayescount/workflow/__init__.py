"""Fitting, checking, forecasting, comparing and storing, written once for every family."""
