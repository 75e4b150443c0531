"""Prefect tasks: load, call the engine, check, publish."""
