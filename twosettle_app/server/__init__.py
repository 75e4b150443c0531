"""Finding or starting the Prefect server that a command's flows report to.

Nothing here imports Prefect at the top: its settings are fixed when it is first imported.
"""
