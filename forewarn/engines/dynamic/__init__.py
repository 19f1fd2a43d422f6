"""Models that change with time, reduced to the static circuit that holds at one time."""
