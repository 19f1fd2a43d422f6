"""Networks fitted to a risk model, and corrected by records."""
