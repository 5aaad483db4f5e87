"""docs/architecture.md tells a privacy reviewer all that there is to read."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "reference/dpstream"
NO_SECRET_REACHES = (
    *(
        "public/*.py",
        "practical/public/*.py",
        "consistent/*.py",
        "plotting.py",
        "boundary/clusterer.py",
    ),
    *("errors.py", "protocols.py", "moved.py", "__main__.py"),
    *("profiles/plan.py", "profiles/paper_workload.py", "cli/plan.py", "cli/options.py"),
)
NOT_PRIVATE = ("terminal.py", "meyerson.py", "cli/demo.py", "cli/row_counts.py", "cli/messages.py")


def files(patterns):
    found = {pattern: set(PACKAGE.glob(pattern)) for pattern in patterns}
    assert [pattern for pattern, paths in found.items() if not paths] == []
    return set().union(*found.values())


def test_every_file_is_listed_for_the_reviewer_or_excused_here():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    table = page.partition("must read")[2].partition("You can skip")[0]
    listed = files(re.findall(r"`([\w/*]+\.py)`", table))
    excused = files([*NO_SECRET_REACHES, *NOT_PRIVATE])
    assert listed & excused == set()
    assert files(["**/*.py"]) - files(["**/__init__.py"]) - listed - excused == set()
