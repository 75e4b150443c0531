"""Checks written apart from the market model, from the table contracts and the rules alone."""
