"""Simulates and settles an RTS-GMLC day with Prescient on CBC. Prints its load and cost."""

import argparse
import csv
import json
from pathlib import Path

from prescient.simulator import Prescient

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source_data")
    parser.add_argument("day")
    parser.add_argument("output", type=Path)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    Prescient().simulate(
        data_path=options.source_data,
        input_format="rts-gmlc",
        output_directory=str(options.output),
        start_date=options.day,
        num_days=1,
        simulate_out_of_sample=True,
        run_sced_with_persistent_forecast_errors=False,
        ruc_horizon=24 if options.quick else 36,
        ruc_mipgap=0.1 if options.quick else 0.01,
        sced_frequency_minutes=60 if options.quick else 5,
        sced_horizon=1,
        deterministic_ruc_solver="cbc",
        sced_solver="cbc",
        compute_market_settlements=True,
        day_ahead_pricing="LMP",
        monitor_all_contingencies=False,
        disable_stackgraphs=True,
    )
    with (options.output / "overall_simulation_output.csv").open() as file:
        (totals,) = csv.DictReader(file)
    load_mwh, cost = float(totals["Total demand"]), float(totals["Total costs"])
    print(json.dumps({"load_mwh": load_mwh, "cost": cost}))
