"""Dynamic fault trees: split into modules, each solved as a Markov chain or simulated."""
