"""Commands, stages and tracking: the only user of Hydra and MLflow."""
