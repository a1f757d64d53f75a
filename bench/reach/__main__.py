"""Every figure in docs/explanation/reach.md, from runs in virtual time.

Run: python -m bench.reach [PART ...] [--trace FILE] [--full] [--keep FILE]
"""

import argparse
import logging
import sys
from pathlib import Path

from bench.reach import policies
from bench.reach.rivals import print_other_seeds, print_rivals
from bench.reach.runs import Runs
from bench.reach.workloads import CASES, trace_case
from vodring.errors import InputError

PARTS = {
    "rivals": lambda runs, _full: print_rivals(runs, CASES),
    "other-seeds": lambda runs, _full: print_other_seeds(runs, CASES),
    "field": policies.print_field,
    "bound": policies.print_bound,
    "reversal": policies.print_reversal,
    "links": policies.print_links,
    "cost": policies.print_cost,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.reach", description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all, unless --trace is given")
    parser.add_argument("--trace", type=Path, help="also replay this trace, such as MovieLens's ratings.csv")
    parser.add_argument("--full", action="store_true", help="try every sharing of every policy, and 5000 videos")
    parser.add_argument("--keep", type=Path, help="keep each run's figures in this file, and reuse them, stale or not")
    args = parser.parse_args()
    if unknown := [part for part in args.parts if part not in PARTS]:
        parser.error(f'no part is named "{unknown[0]}"; choose from {", ".join(PARTS)}')
    logging.getLogger("vodring").setLevel(logging.ERROR)  # some cases are short or have faults on purpose
    runs = Runs(args.keep)
    try:
        if args.trace:
            print_rivals(runs, {args.trace.name: trace_case(args.trace)})
        for part in args.parts or ([] if args.trace else PARTS):
            PARTS[part](runs, args.full)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


sys.exit(main())
