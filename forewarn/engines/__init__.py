"""A circuit in, probabilities out."""
