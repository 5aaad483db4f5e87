"""`dpstream cluster` on a CSV file, beside pandas.read_csv plus clustering in memory.

    python -m benchmarks.reading [--rows N] [--decimals D] [--read-only]

Each side runs in a fresh process, so its CPU time includes its imports. The exit status is 1 if
dpstream takes over twice as long.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

TARGET_RATIO = 2

# In a process of its own: a child's peak memory starts from its parent's.
WRITE = """
import sys, numpy as np
path, count, decimals = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
rng = np.random.default_rng(0)
sites = rng.uniform(-70, 70, (8, 2))
with open(path, "w") as file:
    file.write("x,y\\n")
    for done in range(0, count, 100_000):
        size = min(100_000, count - done)
        rows = rng.normal(sites[rng.integers(8, size=size)], 4).round(decimals)
        file.writelines(f"{x},{y}\\n" for x, y in rows.tolist())
"""
PANDAS_READ = "import sys, pandas; rows = pandas.read_csv(sys.argv[1]).to_numpy()"
PANDAS_CLUSTER = f"""{PANDAS_READ}
from dpstream import PrivateClustering
bounds = ([-90, -90], [90, 90])
model = PrivateClustering(n_clusters=8, epsilon=1, delta=1e-6, bounds=bounds, random_state=0)
model.partial_fit(rows)
"""
DPSTREAM_READ = """
import sys
from dpstream.reading import open_rows
with open_rows(sys.argv[1], ["x", "y"]) as rows:
    sum(map(len, rows))
"""
DPSTREAM_CLUSTER = "from dpstream.cli import main; main()"
FLAGS = ["-k8", "--epsilon=1", "--delta=1e-6", "--bounds=x=-90:90", "--bounds=y=-90:90", "--seed=0"]


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run(program: str, *arguments: str) -> Usage:
    command = [sys.executable, "-c", program, *arguments]
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            sys.exit(f"a run failed:\n{log.read()}")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit)


def report(task: str, ours: Usage, peer: Usage) -> float:
    ratio = ours.seconds / peer.seconds
    cells = [f"{side.seconds:.2f} s, {side.megabytes:.0f} MB" for side in (ours, peer)]
    print(f"| {task} | {cells[0]} | {cells[1]} | {ratio:.2f} |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10**7)
    parser.add_argument("--decimals", type=int, default=5, help="17 keeps every digit")
    parser.add_argument("--read-only", action="store_true", help="leave out the clustering")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "rows.csv"))
        run(WRITE, path, str(options.rows), str(options.decimals))
        print(f"{options.rows:,} rows, {os.path.getsize(path) / 2**20:.0f} MB\n")
        print("| CPU time, peak memory | dpstream | pandas | time ratio |\n|---|---|---|---|")
        ratio = report("read", run(DPSTREAM_READ, path), run(PANDAS_READ, path))
        if not options.read_only:
            ours = run(DPSTREAM_CLUSTER, "cluster", path, *FLAGS)
            ratio = report("read and cluster", ours, run(PANDAS_CLUSTER, path))
    sys.exit(ratio > TARGET_RATIO)


if __name__ == "__main__":
    main()
