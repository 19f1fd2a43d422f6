"""Forecasters: how likely watched tags are to leave their limits within the horizon."""
