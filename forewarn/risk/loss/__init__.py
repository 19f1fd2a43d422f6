"""What outcomes and deviations cost."""
