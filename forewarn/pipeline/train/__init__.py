"""The stages of training, and retraining."""
