"""Writes expectations/meters.json with Great Expectations' own classes."""

import json
from pathlib import Path

import great_expectations as gx
import great_expectations.expectations as gxe
from great_expectations.expectations.row_conditions import Column

suite = gx.ExpectationSuite(
    "meters",
    expectations=[
        gxe.ExpectColumnValuesToBeBetween(
            column="mwh",
            max_value=212,
            row_condition=Column("kind") == "load",
            description="Load is within the contracted 212 MW.",
            meta={"name": "within_contract"},
        ),
        gxe.ExpectColumnValuesToBeInSet(column="account", value_set=["ACME"]),
        gxe.ExpectColumnSumToBeBetween(
            column="mwh",
            min_value=2500,
            max_value=3900,
            severity="warning",
            description="The day's load is from 2,500 to 3,900 MWh.",
        ),
    ],
)
path = Path(__file__).parent / "expectations" / "meters.json"
path.write_text(json.dumps(suite.to_json_dict(), indent=2) + "\n", encoding="utf-8")
