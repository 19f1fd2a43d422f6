"""Stochastic Petri nets, and the tank layouts that generate them."""
