"""How good the predictions are, beside simple baselines."""
