"""The report on a surrogate."""
