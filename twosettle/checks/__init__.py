"""The input (ICC) and output (OCC) consistency checks.

Great Expectations is imported only when a check is judged, and not for unreadable input.
"""

import os

from twosettle.checks.case_suites import suite_digests
from twosettle.checks.catalogue import Check, all_checks, require_waivable
from twosettle.checks.queries import failing_checks, failing_rows
from twosettle.checks.report import CheckReport, Outcome
from twosettle.checks.runner import check_inputs, check_results

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")

__all__ = [
    "Check",
    "CheckReport",
    "Outcome",
    "all_checks",
    "check_inputs",
    "check_results",
    "failing_checks",
    "failing_rows",
    "require_waivable",
    "suite_digests",
]
