"""Copulas fitted to plant tags."""
