"""Fits many series separately, on any executor. docs/many.md is the manual."""
