"""Print the table of docs/audit-clustering.md. The exit status is 1 if a target is missed."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.stats import binom

import dpstream
from benchmarks.canaries import cases
from dpstream_checks.auditing.wording import rounded_down
from dpstream_checks.mutants.catalog import mutants

FAULTS = (
    "Cell noise halved",
    "The sampler's scale quartered",
    "The count unnoised",
    "Leaves unnoised",
    "Clipping removed",
    "Totals not reset",
    "One label for every close",
    "One draw for a whole cell or leaf",
)
FAULTS_TO_CATCH, LEAST_BOUND, AUDITS = 6, 0.6, 200
COLUMNS = ("target", "budget, s", "used, s", "bound on ε", "verdict", "power", "probe")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def audited(case, options, seconds, mutant=None):
    """In a process of its own, which imports a scratch copy of the reference."""
    seconds = options.seconds or seconds
    with tempfile.TemporaryDirectory() as scratch:
        package = shutil.copytree(Path(dpstream.__file__).parent, Path(scratch, "dpstream"))
        if mutant is not None:
            source = package / mutant.file
            source.write_text(mutant.applied_to(source.read_text("utf-8")), "utf-8")
        path = os.pathsep.join([scratch, *filter(None, [os.environ.get("PYTHONPATH")])])
        command = [sys.executable, "-m", cases.__name__, case, str(seconds), str(options.seed)]
        environment = os.environ | {"PYTHONPATH": path}
        done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    report = json.loads(done.stdout)
    copies = report["power"]["multiple"]
    row(
        mutant.mistake if mutant else case,
        f"{seconds:g}",
        f"{report['seconds']:.0f}",
        rounded_down(report["epsilon_lower_bound"]),
        "**refuted**" if report["violated"] else "blind" if report["blind"] else "not refuted",
        f"{copies}×" if copies else "none",
        report["probe"].rpartition(" (")[0],
    )
    if options.causes and report["cause"]:
        print(f"  {report['cause']}")
    return report


def chosen(names, options):
    return [name for name in names if options.only.lower() in name.lower()]


def faults(options):
    named = {m.mistake: m for m in mutants() if m.subject == "What trace must find"}
    reports = [audited("practical", options, 180, named[name]) for name in chosen(FAULTS, options)]
    return sum(not report["violated"] for report in reports) <= len(FAULTS) - FAULTS_TO_CATCH


def profiles(options):
    budgets = {"practical": 180, "practical, k = 3, δ = 10⁻⁶": 60, "paper-tuned": 30, "paper": 30}
    reports = {name: audited(name, options, budgets[name]) for name in chosen(budgets, options)}
    tight = "practical" not in reports or reports["practical"]["epsilon_lower_bound"] >= LEAST_BOUND
    return tight and not any(report["violated"] for report in reports.values())


def peer(options):
    if find_spec("diffprivlib") is None:
        print("diffprivlib is not installed: it comes with the `bench` extra", file=sys.stderr)
        return False
    return bool(audited("diffprivlib", options, 20))


def accusations(options):
    """The histogram's true ε is exactly 1, and half of its canaries show all of it."""
    seconds, seeds = (
        options.seconds or 0.6,
        range(AUDITS * options.seed, AUDITS * (options.seed + 1)),
    )
    bounds = np.array([cases.audit("histogram", seconds, at).epsilon_lower_bound for at in seeds])
    accused = int((bounds > 1).sum())
    spread = f"median {np.median(bounds):.2f}, highest {bounds.max():.2f}"
    row(f"histogram, {AUDITS} audits", f"{seconds:g}", "", spread, f"{accused} refuted", "", "")
    return accused <= binom.isf(0.01, AUDITS, 0.05)


PARTS = {part.__name__: part for part in (faults, profiles, peer, accusations)}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.canaries", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seconds", type=float, help="for each audit, in place of its own budget")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="audit only targets with this in their name")
    parser.add_argument("--causes", action="store_true", help="print each violation's diagnosis")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {', '.join(sorted(unknown))}")
    row(*COLUMNS)
    row(*["---"] * len(COLUMNS))
    missed = [name for name in options.parts or PARTS if not PARTS[name](options)]
    if missed:
        print(f"\nMISSED: {', '.join(missed)}")
    sys.exit(int(bool(missed)))


if __name__ == "__main__":
    main()
