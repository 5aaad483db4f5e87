"""The cap on a person's rows: each person's first m points stay, and the rest become ⊥.

A row's fate depends on its owner's earlier rows alone. So without one person, the stream changes in
at most m steps, all of them theirs. spec/people.md has the proof.
"""

import secrets
from collections.abc import Iterable
from hashlib import blake2b, sha256
from typing import Any, Self, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dpstream.arrays import Bools, Ints
from dpstream.geometry import Points

Hashes: TypeAlias = NDArray[np.bytes_]

HASH = np.dtype("S16")
_NOBODY = bytes(HASH.itemsize)
"""In place of the hash of a missing id."""
_BLOCK_ROWS = 2**16
_GROWTH = 8
"""Each table is over this many times as long as the next."""


@frozen(eq=False, repr=False)
class Counts:
    """A table of people, sorted by hash, and how many points each has had kept."""

    hashes: Hashes
    kept: NDArray[np.unsignedinteger[Any]]

    def of(self, hashes: Hashes) -> Ints:
        """0 for those who are not here."""
        places, found = self._search(hashes)
        return np.where(found, self.kept.take(places, mode="clip"), np.int64(0))

    def updated(self, newer: "Counts") -> "Counts":
        places, found = self._search(newer.hashes)
        kept, new = self.kept.copy(), ~found
        kept[places[found]] = newer.kept[found]
        return Counts(
            np.insert(self.hashes, places[new], newer.hashes[new]),
            np.insert(kept, places[new], newer.kept[new]),
        )

    def _search(self, hashes: Hashes) -> tuple[Ints, Bools]:
        places = self.hashes.searchsorted(hashes)
        return places, self.hashes.take(places, mode="clip") == hashes


@frozen(eq=False, repr=False)
class People:
    """Secret: with the key, the hashes confirm a guess of who has come."""

    cap: int
    key: bytes
    """Unlike the gate's key it is saved, since a resumed run must know the same people."""
    tables: tuple[Counts, ...] = ()
    """From old and long to new and short. A call shares the long ones, and seldom copies them."""

    @classmethod
    def start(cls, cap: int, seed_key: bytes | None = None) -> Self:
        if seed_key is None:
            return cls(cap, secrets.token_bytes(32))
        return cls(cap, sha256(b"dpstream people " + seed_key).digest())

    def hashed(self, ids: Iterable[bytes]) -> Hashes:
        """An empty id is a missing one."""
        keyed, hashes = blake2b(key=self.key, digest_size=HASH.itemsize), bytearray()
        for spelling in ids:
            hasher = keyed.copy()
            hasher.update(spelling)
            hashes += hasher.digest() if spelling else _NOBODY
        return np.frombuffer(hashes, HASH)

    def capping(self, points: Points, owners: Hashes | None) -> tuple[Self, Points]:
        """The new counts, and the points with ⊥ for each one that is past the cap or has no owner.

        A row that is ⊥ already uses up nothing.
        """
        if owners is None or len(owners) != len(points):
            raise ValueError("under a cap, each row needs an owner")
        people, capped = self, np.full_like(points, np.nan, np.float64)
        for start in range(0, len(points), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            rows = start + np.flatnonzero(~np.isnan(points[block, 0]) & (owners[block] != _NOBODY))
            people, stays = people._admitting(owners[rows])
            capped[rows[stays]] = points[rows[stays]]
        return people, capped

    def digest(self) -> bytes:
        """Of everyone's count, however the rows were batched."""
        hasher = sha256()
        if self.tables:
            whole = self.tables[-1]
            for older in reversed(self.tables[:-1]):
                whole = older.updated(whole)
            hasher.update(whole.hashes.data)
            hasher.update(whole.kept.data)
        return hasher.digest()

    def _admitting(self, owners: Hashes) -> tuple[Self, Ints]:
        """The new counts, and the places of the rows that stay."""
        if len(owners) == 0:
            return self, np.empty(0, np.int64)
        # The sort is stable, so each person's rows come together, and in their order.
        order = owners.argsort(kind="stable")
        owners = owners[order]
        firsts = np.flatnonzero(np.concatenate([[True], owners[1:] != owners[:-1]]))
        present, sizes = owners[firsts], np.diff(firsts, append=len(owners))
        before = np.zeros(len(present), np.int64)
        for table in self.tables:
            before = np.maximum(before, table.of(present))
        earlier_points = np.arange(len(owners)) + np.repeat(before - firsts, sizes)
        after = np.minimum(before + sizes, self.cap).astype(np.min_scalar_type(self.cap))
        changed = after > before
        return self._with(Counts(present[changed], after[changed])), order[
            earlier_points < self.cap
        ]

    def _with(self, newest: Counts) -> Self:
        if len(newest.hashes) == 0:
            return self
        tables = list(self.tables)
        while tables and len(tables[-1].hashes) <= _GROWTH * len(newest.hashes):
            newest = tables.pop().updated(newest)
        return type(self)(self.cap, self.key, (*tables, newest))
