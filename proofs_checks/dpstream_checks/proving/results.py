"""What every proof reports, whatever its method."""

from attrs import frozen


@frozen
class Result:
    statement: str
    """As in the table of lemmas: "Lemma 5"."""
    claim: str
    passed: bool
    detail: str

    @property
    def name(self) -> str:
        return f"{self.statement}: {self.claim}"
