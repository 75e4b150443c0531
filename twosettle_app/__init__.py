"""The ways in: the command line and the local Prefect server."""
