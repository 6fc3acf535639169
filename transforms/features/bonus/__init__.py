"""Conventional with-profits: bonuses, and the shareholders' share of them."""
