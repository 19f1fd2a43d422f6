"""What the text of a cell means: a number, a time, a state or a status."""
