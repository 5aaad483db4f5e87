"""Each part prints a Markdown table. The exit status is 1 if a target is missed."""

import argparse
import sys
import time

from benchmarks.audit.accusations import accusations
from benchmarks.audit.catching import broken, correct, laplace, sniper_broken, sniper_correct
from benchmarks.audit.speed import speed

PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (sniper_broken, sniper_correct, broken, correct, accusations, laplace, speed)
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audit", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--runs", type=int, help="for each audit, in place of the part's own")
    parser.add_argument("--seconds", type=float, help="the same, where the budget is CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="list only mechanisms with this in their name")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {', '.join(sorted(unknown))}")
    missed = False
    for name in options.parts or PARTS:
        start = time.process_time()
        met = PARTS[name](options)
        print(f"\n{name}: {'met' if met else 'MISSED'}, {time.process_time() - start:.0f} CPU s")
        missed |= not met
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
