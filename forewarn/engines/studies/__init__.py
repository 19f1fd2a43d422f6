"""Questions about a risk model beyond its probabilities."""
