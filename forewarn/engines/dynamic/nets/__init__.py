"""Petri nets and tank layouts: simulated, and reduced to nodes of a static model."""
