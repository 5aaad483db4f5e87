"""The shapes of input that the audit tries. None is tied to a particular clusterer."""

from typing import Literal

from attrs import evolve, frozen


@frozen
class Probe:
    """Each round puts a *crowd* of equal rows at every site, and perhaps a canary.

    A site has a middle and an *arm*. The canary lies at the arm's end, and the crowd part of the
    way along it. Arms change sides from round to round, so that the middle stays the site's mean.
    """

    name: str
    sites_per_center: float
    """0 is a single site."""
    crowd: int
    """Rows, in the plane at ε = 1. More noise gets a larger crowd."""
    arm: float = 0.25
    """As a share of the distance between sites. For corners, of the way from the box's middle."""
    crowd_at: float = 0.0
    """As a share of the arm."""
    toward: Literal["widest axis", "last axis", "diagonal", "corner"] = "widest axis"
    both_sides: bool = False
    """Whether each round has a crowd on either side of the middle."""
    rounds: str = "c"
    """A letter for each: crowds and canaries (c), crowds only (-), or next to nothing (.)."""
    roaming: bool = False
    """Whether every round has new sites, far from all earlier rows."""
    growth: float = 0.0
    """By this share a canary's crowd exceeds the site's before, so that its weight names it."""
    one_by_one: bool = False
    """Whether each crowd has a call of its own, so that it is released whole and can echo."""
    helpings: int = 1
    """Each crowd comes in this many parts, dealt to the sites in turn, so that nothing drifts."""
    flushed: bool = True
    """A call and a flush for each round. Otherwise the estimator alone decides when to release."""

    def smaller(self) -> "Probe | None":
        """With about half the rows, for an estimator that is slow or has a horizon."""
        half = self.rounds[: len(self.rounds) // 2]
        if (self.crowd <= 40 or half.count(".") >= 16) and "c" in half:
            return evolve(self, rounds=half)
        return evolve(self, crowd=self.crowd // 2) if self.crowd > 1 else None


def catalog(streaming: bool) -> list[Probe]:
    """The cheap ones first, and then the most telling: a short audit may not reach the end."""
    return [*_ONE_RELEASE, *_MANY_RELEASES] if streaming else [*_ONE_RELEASE]


_CORNER = Probe("rows in a corner, from a crowd in the middle", 0, 30, 1.0, toward="corner")
_ONE_RELEASE = (
    _CORNER,
    Probe("rows in a corner, across from a crowd", 0, 30, 1.8, toward="corner"),
    Probe("rows at an edge, from a crowd in the middle", 0, 30, 1.0),
    Probe("a row far from a handful", 0, 2, 1.8, toward="corner"),
    Probe("rows in the corners, beyond each cluster", 1, 60, 0.6, toward="corner"),
    Probe("rows in the corners, far beyond each cluster", 1, 60, 0.85, toward="corner"),
    Probe("rows beside each cluster", 1, 60, 0.4),
    Probe("rows inside each cluster", 1, 60, 0.02, 1.0),
    Probe("rows in one half of each cluster", 1, 40, 0.3, 1.0, both_sides=True),
    Probe("rows in one half of a single cluster", 0, 40, 0.9, 1.0, "corner", both_sides=True),
    Probe("rows beside thin clusters", 1, 8, 0.4),
    Probe("rows among lone rows", 2, 1, 0.45),
)

_NEAR = Probe("near rows", 3, 150, 0.41, 0.45, rounds="--" + "c" * 24)
_STEADY = Probe(
    "near rows, in a steady stream",
    sites_per_center=2,
    crowd=80,
    arm=0.12,
    crowd_at=0.47,
    both_sides=True,
    rounds="----" + "c" * 60,
    helpings=10,
)
_SELDOM = Probe("rows inside tight crowds, in every other release", 2, 40, 0.01, rounds="-c" * 15)
_ECHO = Probe("new crowds, before a long silence", 3, 100, 0.002, one_by_one=True)
_SILENCE = "." * 80
_MANY_RELEASES = (
    _STEADY,
    _SELDOM,
    evolve(_CORNER, name="rows in a corner, release after release", rounds="c" * 12),
    Probe("far rows, before a silence", 1, 50, 0.2, rounds="c" + "." * 12),
    evolve(_STEADY, name="near rows, in many clusters", sites_per_center=2.75, crowd=200, arm=0.2),
    evolve(_NEAR, sites_per_center=2.5, arm=0.33, crowd_at=0.42),
    evolve(_NEAR, name="near rows, along the last column", toward="last axis", arm=0.36),
    evolve(_NEAR, name="near rows, along the diagonal", toward="diagonal", arm=0.33),
    evolve(_NEAR, name="near rows, in few clusters", sites_per_center=1.5, crowd=100),
    evolve(_NEAR, name="rows in one half of a cluster", crowd=60, crowd_at=1.0, arm=0.2),
    evolve(_NEAR, name="outlying rows", crowd=60, crowd_at=0.25, arm=0.45),
    evolve(_NEAR, name="near rows, in one batch", flushed=False, both_sides=True, crowd=50),
    evolve(_SELDOM, name="rows inside tight crowds, in one batch", flushed=False),
    Probe("far rows, in new clusters", 1, 60, 0.3, rounds="c" * 6, roaming=True),
    evolve(_NEAR, name="near rows, before a silence", rounds="-----c" + "." * 16),
    evolve(_NEAR, name="near rows, before more of the same", crowd=60, rounds="-----c" + "-" * 12),
    evolve(_CORNER, name="a row in a corner, before many releases", rounds="c" + "-" * 11),
    Probe("rows in the corners, release after release", 1, 60, 0.6, 0, "corner", rounds="c" * 8),
    evolve(_ECHO, rounds="c" + _SILENCE),
    evolve(
        _ECHO,
        name="known crowds of unlike sizes, before a long silence",
        sites_per_center=2.5,
        growth=0.4,
        rounds="-c" + _SILENCE,
    ),
)
