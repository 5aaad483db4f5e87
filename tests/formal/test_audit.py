"""The audit of the Coq development refuses each way of claiming more than was proved."""

import re

import pytest

from dpstream_checks.lemmas.registry import statements
from proofs_checks.formal import audit

STATEMENT = "Definition Claim : Prop := forall n : nat, n + 0 = n.\n"
PROOF = "Lemma proof : Claim. Proof. intro n. symmetry. apply plus_n_O. Qed.\n"
THEOREM = "Theorem Claim_holds : Claim. Proof. exact Deep.Proofs.proof. Qed.\n"
FROM_FALSE = "Lemma proof : Claim. Proof. destruct (absurd 0). Qed.\n"
AXIOM = "Axiom absurd : nat -> False.\n"
LOOP = "Unset Guard Checking. Fixpoint absurd (n : nat) : False := absurd n. Set Guard Checking.\n"


def development(folder, proof=PROOF, theorem=THEOREM, statement=STATEMENT):
    (folder / "Deep").mkdir(exist_ok=True)
    imports = "From DPStream Require Import Statements"
    (folder / "Statements.v").write_text(statement)
    (folder / "Deep/Proofs.v").write_text(f"{imports}.\n{proof}")
    (folder / "Theorems.v").write_text(f"{imports} Deep.Proofs.\n{theorem}")
    return folder


def test_the_table_names_exactly_the_theorems():
    listed = {name for row in statements() for name in row.theorems}
    assert set(audit.theorems(audit.FOLDER)) == listed


def test_the_pages_name_only_theorems_as_kernel_checked():
    root, theorems = audit.FOLDER.parents[1], set(audit.theorems(audit.FOLDER))

    def named(page, place):
        places = re.findall(place, page.read_text(encoding="utf-8"), re.MULTILINE)
        return set(re.findall(r"`([A-Z]\w+)`", " ".join(places)))

    # From the word to the end of its sentence, or of its cell in a table.
    claim = r"[Kk]ernel-checked(?:[^.|]|\.\w)*"
    assert named(root / "README.md", claim)
    for page in [root / "README.md", *root.glob("docs/*.md"), *root.glob("spec/*.md")]:
        assert named(page, claim) <= theorems, page.name
    assert named(root / "spec/formal.md", r"^\| `[A-Z].*?\|") == theorems


@pytest.mark.parametrize(
    ("change", "listed", "reason"),
    [
        ({}, ["Claim", "Clam"], "not in Theorems.v: Clam"),
        ({}, [], "not in the table of lemmas: Claim"),
        ({"theorem": f"(* {THEOREM} *)"}, ["Claim"], "not in Theorems.v: Claim"),
        ({"theorem": THEOREM.replace(": Claim", ": True")}, ["Claim"], "may hold only"),
        ({"theorem": THEOREM + "Lemma more : False. Admitted."}, ["Claim"], "may hold only"),
        ({"statement": STATEMENT + "Definition More : Prop := False."}, ["Claim"], "stated.*More"),
    ],
)
def test_a_wrong_name_is_refused(tmp_path, change, listed, reason):
    with pytest.raises(audit.Refused, match=reason):
        audit.audit(development(tmp_path, **change), listed)


def test_without_coq_it_gives_the_install_command(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("sys.argv", ["audit.py"])
    assert audit.main() == 2
    assert "apt-get install --no-install-recommends coq" in capsys.readouterr().err


@pytest.mark.formal
def test_an_honest_proof_passes_until_its_source_is_deleted(tmp_path):
    assert audit.audit(development(tmp_path), ["Claim"]) == set()
    (tmp_path / "Deep/Proofs.v").unlink()
    with pytest.raises(audit.Refused, match=r"Deep\.Proofs|Deep/Proofs"):
        audit.audit(tmp_path, ["Claim"])


@pytest.mark.formal
@pytest.mark.parametrize(
    ("proof", "reason"),
    [
        ("Lemma proof : Claim. Admitted.", "Claim assumes Proofs.proof"),
        (AXIOM + FROM_FALSE, "Claim assumes Proofs.absurd"),
        (LOOP + FROM_FALSE, "Claim assumes Proofs.absurd"),
        (PROOF + AXIOM + LOOP.replace("absurd", "loop"), r"kernel: \S+absurd, \S+loop"),
        (
            PROOF + "Unset Positivity Checking. Inductive bad := Bad (_ : bad -> False).",
            "kernel.*bad",
        ),
        (PROOF + "Unset Universe Checking. Definition loose : Set := Type.", "kernel.*loose"),
        (
            "Module Classical_Prop. Axiom classic : Claim. End Classical_Prop.\n"
            "Definition proof := Classical_Prop.classic.",
            r"Proofs\.Classical_Prop\.classic",
        ),
        ("Definition Claim := True. Definition proof : Claim := I.", "Statements.Claim"),
    ],
    ids=[
        "admitted",
        "axiom",
        "unguarded",
        "unused",
        "positivity",
        "universes",
        "a standard name",
        "another statement",
    ],
)
def test_a_planted_fault_is_refused(tmp_path, proof, reason):
    with pytest.raises(audit.Refused, match=reason):
        audit.audit(development(tmp_path, proof), ["Claim"])
