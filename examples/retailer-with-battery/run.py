"""Takes a retailer with a battery from an empty folder to a reconciled month."""

import os
import subprocess
import sys
from pathlib import Path

from data_miner import DataMiner
from invented import FIRST_DAY, Month


def main(folder: Path) -> None:
    def twosettle(*words: object, status: int = 0, **environment: str) -> None:
        print("\n$ twosettle", *words, flush=True)
        command = ["twosettle", *map(str, words)]
        done = subprocess.run(command, cwd=folder, env=os.environ | environment)
        if done.returncode != status:
            sys.exit(f"It ended with status {done.returncode}, not {status}.")

    month = Month()
    month.write_case(folder / "case")
    month.write_statement(folder / "pjm-statement.csv")
    days = ("--from", FIRST_DAY, "--to", month.last_day)
    with DataMiner(month.feeds, key="example-key") as pjm:
        twosettle("fetch", "case", *days, PJM_API_URL=pjm.url, PJM_API_KEY=pjm.key)
    twosettle("backfill", "case", *days)
    twosettle("reconcile", "pjm-statement.csv", status=3)
    print("\nThe FERC rate rose on the last day. Adding that to case/rates.csv.")
    month.write_rates(folder / "case", raised=True)
    twosettle("backfill", "case", *days)
    twosettle("reconcile", "pjm-statement.csv")
    twosettle("statement", "--month", f"{FIRST_DAY:%Y-%m}")


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1], "case").exists():
        sys.exit("Name a new folder: python run.py FOLDER")
    main(Path(sys.argv[1]))
