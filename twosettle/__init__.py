"""Clears, prices and settles a two-settlement electricity market."""
