"""The workbench: read-only pages on a workspace, from a bill down to its input rows."""

from twosettle_app.web.server import running

__all__ = ["running"]
