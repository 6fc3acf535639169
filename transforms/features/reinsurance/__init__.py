"""Proportional reinsurance: quota share and surplus treaties, on original terms or for risk premiums."""
