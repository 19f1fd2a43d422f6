"""Searching the forecaster's settings with Optuna."""
