"""Running tests against a scratch copy of the reference. The checkout is never written to.

The pytest that runs them loads this module as a plugin.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from hypothesis import Phase, settings

import dpstream
from dpstream_checks.mutants.catalog import Mutant

_ASSERTIONS = ("AssertionError", "assert ", "Failed: DID NOT RAISE")


def pytest_configure() -> None:
    """The first failure is enough: shrinking it would take far longer than finding it."""
    phases = [Phase.explicit, Phase.generate, Phase.target]
    settings.register_profile("trial", settings(), phases=phases, report_multiple_bugs=False)
    settings.load_profile("trial")


def failed_assertions(
    tests: Sequence[str], mutant: Mutant | None, checkout: Path, scratch: Path
) -> list[str]:
    """A crash raises `RuntimeError`. It shows that the edit is bad, not that the test is good."""
    package = shutil.copytree(Path(dpstream.__file__).parent, scratch / "dpstream")
    if mutant is not None:
        source = package / mutant.file
        source.write_text(mutant.applied_to(source.read_text(encoding="utf-8")), encoding="utf-8")
    report = scratch / "report.xml"
    options = ["-q", "--tb=short", "-p", __name__, "-p", "no:cacheprovider", f"--junitxml={report}"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *options, *tests],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(scratch), "HYPOTHESIS_PROFILE": "quick"},
        capture_output=True,
        text=True,
    )
    if run.returncode in (0, 1) and report.exists():
        failures = ElementTree.parse(report).iterfind(".//testcase/*[@message]")
        messages = [failure.attrib["message"] for failure in failures]
        if all(message.startswith(_ASSERTIONS) for message in messages):
            return messages
    raise RuntimeError(f"the tests did not run to an assertion:\n{run.stdout}{run.stderr}")
