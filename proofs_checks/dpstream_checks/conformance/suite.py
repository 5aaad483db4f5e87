"""Chooses checks and runs them on a target's process."""

import math
import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache
from itertools import groupby

from attrs import evolve, frozen

from dpstream.errors import InputError
from dpstream.parameters import MAX_DIMENSION, whole_number
from dpstream_checks.auditing.setting import MAX_HORIZON, number_below
from dpstream_checks.conformance import lemmas, privacy, replay, traced, wire
from dpstream_checks.conformance.checks import (
    DEFAULT_RUNS,
    QUICK_RUNS,
    Check,
    Finding,
    Status,
    Trial,
)
from dpstream_checks.conformance.process import Process
from dpstream_checks.conformance.progress import Bar
from dpstream_checks.conformance.report import NOT_OFFERED, ConformanceReport
from dpstream_checks.conformance.results import Result
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import KINDS, LEVELS, Failure, Fault, Message, Unsupported

DEFAULT_TIMEOUT = 30.0
DEFAULT_TIME_LIMIT = 600.0
HELLO = "protocol/hello", "it starts, and says what it offers"
EXIT = "protocol/exit", "it leaves cleanly when its input ends"


def conform(
    command: Sequence[str | os.PathLike[str]],
    *,
    kinds: Iterable[str] = (),
    levels: Iterable[str] = (),
    checks: Iterable[str] = (),
    seed: int = 0,
    runs: int | None = None,
    quick: bool = False,
    audit_parameters: Mapping[str, float] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    on_result: Callable[[Result], None] = lambda result: None,
) -> ConformanceReport:
    """Check the program that `command` starts, which speaks the protocol of docs/protocol.md.

    Args:
        command: A program and its arguments. No shell is involved.
        kinds: The kinds of target to check. By default, all that it offers.
        levels: Of "lemmas", "replay", "audit" and "trace". By default, all.
        checks: Patterns such as "sketch/replay/*". By default, all.
        seed: Fixes all that is sent. A check gets the same input whichever others run.
        runs: The most runs in one search: 10,000, or 500 if `quick`. Other checks scale with it.
        quick: Whether to use shorter streams, at a larger ε. It finds only gross mistakes.
        audit_parameters: Replace the audits' own, such as {"horizon": 32, "epsilon": 2}.
        timeout: Seconds for one answer.
        time_limit: Seconds for one check.
        progress: Whether to show a progress bar on standard error.
        on_result: Called as each check ends.
    """
    kinds = _listed(kinds)
    chosen = select(kinds, levels, checks)
    if runs is None:
        runs = QUICK_RUNS if quick else DEFAULT_RUNS
    plan = Plan(
        _arguments(command),
        whole_number("seed", seed, 0, 2**128),
        whole_number("runs", runs, 20, 10**10),
        _audit_parameters(dict(audit_parameters or {})),
        _seconds("timeout", timeout),
        _seconds("time_limit", time_limit),
        bool(quick),
    )
    bar = Bar(progress)
    session, results = Session(plan, bar), []
    try:
        for result in session.results(chosen, named_kinds=kinds):
            results.append(result)
            on_result(result)
    finally:
        session.kill()
    return ConformanceReport(plan.command, session.name, plan.seed, tuple(results), plan.quick)


@cache
def all_checks() -> tuple[Check, ...]:
    found = [*lemmas.CHECKS, *replay.checks(), *privacy.checks(), *traced.checks()]
    return tuple(sorted(found, key=lambda check: KINDS.index(check.kind)))


def select(kinds: Iterable[str], levels: Iterable[str], patterns: Iterable[str]) -> list[Check]:
    kinds, levels, patterns = map(_listed, (kinds, levels, patterns))
    for what, names, known in [("kind", kinds, KINDS), ("level", levels, LEVELS)]:
        for name in names:
            if name not in known:
                raise InputError(f"{what} must be one of {', '.join(known)}, got {name!r}")
    pool = [c for c in all_checks() if c.kind in (kinds or KINDS) and c.level in (levels or LEVELS)]
    for pattern in patterns:
        if not any(fnmatchcase(check.name, pattern) for check in pool):
            raise InputError(f"no check matches {pattern!r}; --list shows their names")
    return [c for c in pool if any(fnmatchcase(c.name, pattern) for pattern in patterns or ["*"])]


@frozen
class Plan:
    command: tuple[str, ...]
    seed: int
    runs: int
    audit_parameters: Message
    timeout: float
    time_limit: float
    quick: bool

    def reproduction(self, check: Check) -> str:
        words = ["dpstream-check", "conform", "--check", check.name, "--seed", str(self.seed)]
        words += ["--quick"] * self.quick + ["--runs", str(self.runs)] * (check.level != "replay")
        if check.level == "audit":
            for name, value in self.audit_parameters.items():
                words += ["--set", f"{name}={value}"]
        return shlex.join([*words, "--", *self.command])


class Session:
    """One process serves all checks. After a fault, the next kind gets a new one."""

    def __init__(self, plan: Plan, bar: Bar) -> None:
        self._plan, self._bar, self.name = plan, bar, ""
        self._process: Process | None = None
        self._target: Target | None = None

    def results(self, chosen: list[Check], named_kinds: list[str]) -> Iterator[Result]:
        yield self._result(*HELLO, self._greet)
        if (greeted := self._target) is None:
            return
        wanted = [
            check for check in chosen if check.kind in [*greeted.hello["kinds"], *named_kinds]
        ]
        self._bar.expect(sum(greeted.offers(check.kind, check.level) for check in wanted))
        for _, its_checks in groupby(wanted, key=lambda check: check.kind):
            yield from self._of_one_kind(its_checks, greeted)
        if self._target is not None:
            yield self._result(*EXIT, self._dismiss)

    def kill(self) -> None:
        self._target = None
        if self._process is not None:
            self._process.kill()

    def _of_one_kind(self, checks: Iterable[Check], greeted: Target) -> Iterator[Result]:
        broken_by = None
        for check in checks:
            if check.level == "trace" and greeted.hello["protocol"] == 1:
                finding = Finding(Status.NEEDLESS, "protocol 1 has no trace")
                yield Result(check.name, check.about, finding)
            elif not greeted.offers(check.kind, check.level):
                yield _skipped(check, NOT_OFFERED)
            elif broken_by is not None:
                yield _skipped(check, f"the target broke down in {broken_by}")
            else:
                yield self._run(check)
                broken_by = check.name if self._target is None else None

    def _run(self, check: Check) -> Result:
        plan = self._plan

        def attempt() -> Finding:
            target = self._target or self._start()
            target.allow(plan.time_limit)
            rng = check.generator(plan.seed)
            with self._bar.showing(check.name):
                return check.run(Trial(target, rng, plan.runs, plan.audit_parameters, plan.quick))

        result, command = self._result(check.name, check.about, attempt), plan.reproduction(check)
        if (audit := result.finding.audit) is not None:
            audit = evolve(audit, target=f"{check.kind} of {self.name}", command=command)
            result = evolve(result, finding=evolve(result.finding, audit=audit))
        return evolve(result, command=command)

    def _result(self, name: str, about: str, attempt: Callable[[], Finding]) -> Result:
        try:
            return Result(name, about, attempt())
        except Unsupported as declined:
            return Result(name, about, Finding(Status.SKIPPED, str(declined)))
        except Failure as failure:
            assert self._process is not None
            if isinstance(failure, Fault):
                self.kill()
            return Result(name, about, Finding(Status.FAILED, str(failure)), self._process.log)

    def _start(self) -> Target:
        self.kill()
        self._process = Process(self._plan.command, self._plan.timeout)
        self._target = Target(self._process.exchange)
        return self._target

    def _greet(self) -> Finding:
        hello = self._start().hello
        self.name = hello["name"]
        return Finding(Status.PASSED, f"{self.name} offers {', '.join(hello['kinds'])}", 0)

    def _dismiss(self) -> Finding:
        assert self._process is not None
        self._process.finish()
        return Finding(Status.PASSED, "status 0, and nothing left running", 0)


def _skipped(check: Check, why: str) -> Result:
    return Result(check.name, check.about, Finding(Status.SKIPPED, why))


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _arguments(command: Sequence[str | os.PathLike[str]]) -> tuple[str, ...]:
    if not isinstance(command, list | tuple) or not command:
        raise InputError('the command must be a list of arguments, such as ["node", "adapter.js"]')
    return tuple(map(str, command))


def _seconds(name: str, value: float) -> float:
    if number_below(name, value, math.inf) == 0:
        raise InputError(f"{name} must be positive, got {value}")
    return float(value)


def _audit_parameters(changes: Message) -> Message:
    for name, value in changes.items():
        if not any(name in given for given in privacy.PARAMETERS.values()):
            raise InputError(f"no audit has a parameter {name!r}")
        number_below(name, value, math.inf)
        if name in ("horizon", "capacity", "dimension"):
            most = MAX_DIMENSION if name == "dimension" else MAX_HORIZON
            number_below(name, value, most + 1)
        changes[name] = int(value) if value == int(value) else float(value)
    if cause := wire.objection("parameters", privacy.PARAMETERS["counter"] | changes):
        raise InputError(f"bad audit parameter: {cause}")
    return changes
