"""Generators of the large cases."""
