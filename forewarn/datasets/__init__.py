"""Plant files, their quality, and the example data."""
