"""Early warnings with a price on them, from a process plant's historical data."""

__version__ = "0.1.0"
