"""The steps of fitting a detector or a diagnoser."""
