"""Run benchmark suites, or go on with them, and print their tables as Markdown."""

from __future__ import annotations

import argparse
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import suites
from bench import Bench

from bdmst_models.errors import BdmstError

SUITES = {
    suite.__name__: suite
    for module in iter_modules(suites.__path__)
    for suite in getattr(import_module(f"suites.{module.name}"), "SUITES", [])
}


def parser() -> argparse.ArgumentParser:
    listing = [f"  {name:15}{suite.__doc__}" for name, suite in SUITES.items()]
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(["suites:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="+", choices=[*SUITES, "all"], metavar="SUITE", help="see below, or all")
    add("--only", default="", metavar="REGEX", help="only the cases whose label matches")
    add("--method", default="", metavar="REGEX", help="only the methods whose name matches")
    add("--report", action="store_true", help="print what the log holds, and run nothing")
    add("--full", action="store_true", help="use the whole time limit, even past the target")
    add("--limit", type=float, metavar="SECONDS", help="shorten every time limit to this")
    add("--peer-limit", type=float, default=60, metavar="SECONDS", help="for HiGHS and CP-SAT (60)")
    add("--retry-failed", action="store_true", help="repeat the runs that failed")
    results = Path(__file__).parent / "results"
    add("--results", type=Path, default=results, metavar="FOLDER", help="where the logs are kept")
    return parser


def main() -> int:
    options = parser().parse_args()
    wrong = False
    for name in SUITES if "all" in options.names else options.names:
        print(f"\n## {name}\n\n{SUITES[name].__doc__}\n")
        bench = Bench(options.results / f"{name}.jsonl", options)
        SUITES[name](bench)
        for note in bench.notes:
            print(f"{note}\n")
        wrong |= bench.wrong
    return int(wrong)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except BdmstError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
