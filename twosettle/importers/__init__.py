"""Turns public test systems into case folders."""
