"""A circuit reduced to what the samplers run: leaves, AND gates and latent thresholds."""
