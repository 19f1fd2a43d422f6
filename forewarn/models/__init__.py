"""Fitted predictors, as arrays, that score with NumPy alone."""
