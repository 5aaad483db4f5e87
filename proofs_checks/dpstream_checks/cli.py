"""`dpstream-check`: loads only the command that was asked for, since each has heavy imports."""

import sys
import traceback
from importlib import import_module

COMMANDS = {
    "lemmas": ("dpstream_checks.lemmas.command", "List each statement with its evidence."),
    "prove": ("dpstream_checks.proving.command", "Run the proofs: algebra, exact privacy, trace."),
    "trace": ("dpstream_checks.tracing.command", "Check each noise call of a mechanism."),
    "audit": ("dpstream_checks.auditing.command", "Search a mechanism for a privacy violation."),
    "conform": ("dpstream_checks.conformance.command", "Check an implementation in any language."),
}
EXTRA_OF_MODULE = {
    **dict.fromkeys(
        ["hypothesis", "joblib", "jsonschema", "pytest", "sklearn", "threadpoolctl", "z3"], "checks"
    ),
    **dict.fromkeys(["dask", "distributed"], "dask"),
}


def usage() -> str:
    rows = "".join(f"\n  {name:<9}{summary}" for name, (_, summary) in COMMANDS.items())
    return f"Usage: dpstream-check COMMAND [--help]\n\nCommands:{rows}"


def main() -> None:
    try:
        from dpstream.terminal import as_a_command
    except Exception:
        # Python would exit with 1 on a broken installation, which would read as a finding.
        traceback.print_exc()
        sys.exit(2)
    with as_a_command():
        _dispatch()


def _dispatch() -> None:
    name, *arguments = sys.argv[1:] or [""]
    if name in ("-h", "--help"):
        print(usage())
        return
    if name not in COMMANDS:
        cause = f"no command {name!r}" if name else "missing command"
        print(f"error: {cause}\n\n{usage()}", file=sys.stderr)
        sys.exit(2)
    try:
        import_module(COMMANDS[name][0]).app(arguments, prog_name=f"dpstream-check {name}")
    except ModuleNotFoundError as error:
        extra = EXTRA_OF_MODULE.get((error.name or "").partition(".")[0])
        if extra is None:
            raise
        print(
            f'error: {error.name} is missing. In a checkout, run: pip install ".[{extra}]"',
            file=sys.stderr,
        )
        sys.exit(2)
