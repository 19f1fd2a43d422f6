"""Fitting: the only user of Lightning and torch."""
