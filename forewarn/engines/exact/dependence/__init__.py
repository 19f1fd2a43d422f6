"""Copula groups, integrated into weights for independent variables."""
