"""Transition pension schemes: the compensation fund and the solidarity contribution."""
