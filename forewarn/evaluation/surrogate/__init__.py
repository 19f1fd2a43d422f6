"""How good a surrogate is, and what it says about its tree."""
