"""Prefect flows, one a file, and their schedules."""
