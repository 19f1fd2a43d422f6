"""Hydra config groups and example risk models."""
