"""Running stages against a workspace: what is due, what has changed, and what to publish."""
