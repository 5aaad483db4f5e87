"""The checks as pytest tests."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pytest

from dpstream.errors import InputError
from dpstream_checks.conformance.checks import Status
from dpstream_checks.conformance.suite import conform, select


def conformance_tests(
    command: Sequence[str | os.PathLike[str]],
    *,
    kinds: Iterable[str],
    levels: Iterable[str] = (),
    checks: Iterable[str] = (),
    expected_failures: Mapping[str, str] | None = None,
    strict: bool = False,
    **options: Any,
) -> Callable[[str], None]:
    """One test for each check, in a process of its own. Assign it to a name that starts `test_`.

    A check that is vacuous, undecided or skipped is skipped with its reason, or fails if `strict`.
    `expected_failures` maps a check's name to a reason, and such a check must fail. The other
    arguments are those of `conform`.
    """
    chosen = {check.name: check for check in select(kinds, levels, checks)}
    excused = expected_failures or {}
    for name in excused.keys() - chosen.keys():
        raise InputError(f"the expected failure {name!r} is not among the chosen checks")

    @pytest.mark.parametrize("check", list(chosen))
    def test(check: str) -> None:
        report = conform(command, kinds=[chosen[check].kind], checks=[check], **options)
        for result in report.results:
            if result.status is Status.FAILED and not (result.name == check and check in excused):
                pytest.fail(str(result), pytrace=False)
        result = report[check]
        if check in excused:
            if result.status is Status.FAILED:
                pytest.xfail(excused[check])
            pytest.fail(f"this check was expected to fail: {result}", pytrace=False)
        if result.status is not Status.PASSED:
            stop = pytest.fail if strict and not result.finding.meets_strict else pytest.skip
            stop(f"{result.status}: {result.summary}")

    return test
