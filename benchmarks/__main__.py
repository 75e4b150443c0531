"""Runs the named benchmarks, or all of them, and prints one table.

A benchmark is a module of this package with `measure(scratch, quick)`, which yields rows.
The exit status is 1 if a command fails or an answer is wrong. A missed target is only reported.
"""

import argparse
import pkgutil
import shutil
import sys
import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from benchmarks import table
from benchmarks.harness import BenchmarkError


def main() -> int:
    known = _benchmarks()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it all runs")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep cases and workspaces here")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"no benchmark is named {min(unknown)}; choose from {', '.join(known)}")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)

    print(f"{table.hardware()}\n\n{table.HEADER}", flush=True)
    sound = True
    for name in options.names or known:
        # Always a new folder: a workspace that already holds the day would skip the work.
        scratch = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=options.keep)).resolve()
        try:
            sound &= _report(name, scratch, options.quick)
        finally:
            if not options.keep:
                shutil.rmtree(scratch)
    return 0 if sound else 1


def _benchmarks() -> list[str]:
    names = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    public = (name for name in names if not name.startswith("_"))
    return [name for name in public if hasattr(import_module(f"benchmarks.{name}"), "measure")]


def _report(name: str, scratch: Path, quick: bool) -> bool:
    sound = True
    try:
        for row in import_module(f"benchmarks.{name}").measure(scratch, quick):
            # Targets are for the full sizes.
            print(table.line(replace(row, met=None) if quick else row), flush=True)
            sound &= row.correct
    except BenchmarkError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return False
    return sound


if __name__ == "__main__":
    sys.exit(main())
