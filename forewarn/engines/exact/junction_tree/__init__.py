"""Junction trees: every posterior of a Bayesian network in two passes."""
