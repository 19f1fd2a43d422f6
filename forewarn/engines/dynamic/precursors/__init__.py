"""Learning barrier probabilities and rates from counts of near misses and incidents."""
