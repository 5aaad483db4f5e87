"""Build the Coq development, and refuse it unless each theorem rests on the standard axioms alone.

Two tools are asked. `Print Assumptions` follows the theorems into every library that they use.
`coqchk` checks each of our files again, and so finds an axiom of ours even if no theorem uses it.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from pathlib import Path

from dpstream_checks.lemmas.registry import statements

FOLDER = Path(__file__).resolve().parent
ROOT = "DPStream"
INSTALL = "apt-get install --no-install-recommends coq"
STANDARD_AXIOMS = {
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "Classical_Prop.classic",
    "FunctionalExtensionality.functional_extensionality_dep",
}
_LOAD_PATH = ("-Q", ".", ROOT)
_THEOREM = re.compile(r"Theorem (\w+)_holds\s*:\s*\1\.\s+Proof\.\s+exact\s(?:[^.]|\.\w)+\.\s+Qed\.")
_IMPORT = re.compile(r"(?:From \w+ )?Require(?:\s+\w+(?:\.\w+)*)+\.")


class Refused(Exception):
    """The development does not prove what the table of lemmas says that it does."""


def audit(folder: Path, listed: Collection[str], jobs: int = 2) -> set[str]:
    """Returns the axioms that the theorems use. `listed` are the names that the table gives."""
    names = theorems(folder)
    require_listed(names, listed)
    build(folder, jobs)
    axioms = require_standard_axioms(folder, names)
    recheck(folder)
    return axioms


def theorems(folder: Path) -> list[str]:
    """The statements that Theorems.v proves. It may hold nothing else, so none escapes notice."""
    text = _without_comments(folder / "Theorems.v")
    if rest := _IMPORT.sub("", _THEOREM.sub("", text)).strip():
        form = "Theorem Name_holds : Name. Proof. exact lemma. Qed."
        raise Refused(f"Theorems.v may hold only imports and `{form}`, but has:\n{rest}")
    names = _THEOREM.findall(text)
    stated = re.findall(
        r"Definition ([A-Z]\w*)\s*:\s*Prop\b", _without_comments(folder / "Statements.v")
    )
    if unproved := sorted(set(stated) - set(names)):
        raise Refused(f"stated, but not in Theorems.v: {', '.join(unproved)}")
    return names


def require_listed(names: Collection[str], listed: Collection[str]) -> None:
    if unproved := sorted(set(listed) - set(names)):
        raise Refused(f"in the table of lemmas, but not in Theorems.v: {', '.join(unproved)}")
    if unlisted := sorted(set(names) - set(listed)):
        raise Refused(f"in Theorems.v, but not in the table of lemmas: {', '.join(unlisted)}")


def build(folder: Path, jobs: int) -> None:
    # What a deleted file left behind could still be imported, and would not be checked again.
    for compiled in folder.rglob("*.vo"):
        if not compiled.with_suffix(".v").exists():
            compiled.unlink()
    _run(folder, "coq_makefile", *_LOAD_PATH, *map(str, _sources(folder)), "-o", "Makefile.coq")
    _run(folder, "make", "-f", "Makefile.coq", f"-j{jobs}")


def require_standard_axioms(folder: Path, names: list[str]) -> set[str]:
    # One walk through the real numbers' library serves all the theorems.
    axioms = _assumptions(folder, names)
    if axioms <= STANDARD_AXIOMS:
        return axioms
    foreign = {name: sorted(_assumptions(folder, [name]) - STANDARD_AXIOMS) for name in names}
    lines = [f"{name} assumes {', '.join(found)}" for name, found in foreign.items() if found]
    raise Refused("\n".join(lines))


def recheck(folder: Path) -> None:
    """Runs coqchk on each of our files. It takes the installed libraries as they were compiled."""
    modules = [".".join([ROOT, *path.with_suffix("").parts]) for path in _sources(folder)]
    only_ours = [word for module in modules for word in ("-norec", module)]
    log = _run(folder, "coqchk", "-o", *_LOAD_PATH, *only_ours)
    if skipped := sorted(set(modules) - set(re.findall(r"Checking library: (\S+)", log))):
        raise Refused(f"coqchk did not check {', '.join(skipped)}")
    _, heading, summary = log.partition("* Axioms:")
    if not heading:
        raise Refused("coqchk gave no list of assumptions")
    if ours := re.findall(rf"\b{ROOT}\.\S+", summary):
        raise Refused(f"assumed, or exempt from a check of the kernel: {', '.join(ours)}")


def _assumptions(folder: Path, names: list[str]) -> set[str]:
    """Each proof is ascribed its statement by full name, so no other of that name can stand in."""
    proofs = "".join(f"({ROOT}.Theorems.{n}_holds : {ROOT}.Statements.{n}), " for n in names)
    with tempfile.TemporaryDirectory() as scratch:
        query = Path(scratch, "Query.v")
        query.write_text(
            f"Require {ROOT}.Statements {ROOT}.Theorems.\n"
            f"Definition audited := ({proofs}I).\n"
            "Print Assumptions audited.\n",
            encoding="utf-8",
        )
        answer = _run(folder, "coqc", *_LOAD_PATH, "-w", "none", str(query))
    if answer.strip() == "Closed under the global context":
        return set()
    _, heading, entries = answer.partition("Axioms:\n")
    if not heading:
        raise Refused(f"Print Assumptions gave no list:\n{answer}")
    # An entry starts a line with its name. What runs over is indented, or starts with its colon.
    return set(re.findall(r"^[^\s:]+", entries, re.MULTILINE))


def _sources(folder: Path) -> list[Path]:
    return sorted(path.relative_to(folder) for path in folder.rglob("*.v"))


def _without_comments(path: Path) -> str:
    return re.sub(r"\(\*.*?\*\)", " ", path.read_text(encoding="utf-8"), flags=re.DOTALL)


def _run(folder: Path, *command: str) -> str:
    done = subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        raise Refused(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2, help="files to compile at once")
    jobs = parser.parse_args().jobs
    if not all(map(shutil.which, ("coqc", "coq_makefile", "coqchk"))):
        print(f"error: Coq is not installed. On Debian 12, run:\n  {INSTALL}", file=sys.stderr)
        return 2
    listed = {name for row in statements() for name in row.theorems}
    try:
        axioms = audit(FOLDER, listed, jobs)
    except Refused as reason:
        print(f"refused: {reason}", file=sys.stderr)
        return 1
    print(f"{len(listed)} theorems are kernel-checked. The axioms that they use:")
    print("\n".join(f"  {axiom}" for axiom in sorted(axioms)) or "  none")
    return 0


if __name__ == "__main__":
    sys.exit(main())
