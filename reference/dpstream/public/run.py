"""The public half of a run: releases become weighted points, and those become centers."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from attrs import evolve, frozen

from dpstream.boundary.clusterer import Emission, OnlineClusterer
from dpstream.boundary.release import Copies, Release
from dpstream.errors import InputError
from dpstream.geometry import Points
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public.outlook import Outlook
from dpstream.public.published import Published


@frozen(eq=False)
class PublicRun:
    published: Published
    clusterer: OnlineClusterer | None
    """None if the outlook's own centers are published."""
    rules: Rules | None = None
    outlook: Outlook | None = None
    """Only the practical profile has these two."""
    unclustered: tuple[Emission, ...] = ()
    """In the semi-coreset, but not yet in the centers."""
    releases: int = 0

    def seeing(self, releases: Sequence[Release]) -> Self:
        outlook, emissions = self.outlook, []
        for release in releases:
            if isinstance(release, Copies):
                emission = Emission(release.step, release.points)
            else:
                assert isinstance(release, Close) and outlook and self.rules
                outlook, emission = outlook.seeing(release, self.rules)
            emissions.append(emission)
        published = self.published.with_points(emissions)
        if outlook is not None:
            summary = outlook.all_rows(releases[-1].step)
            published = evolve(published, summary=summary, full_cell=outlook.full_cell)
        return evolve(
            self,
            published=published,
            outlook=outlook,
            unclustered=(*self.unclustered, *emissions),
            releases=self.releases + len(releases),
        )

    def clustering(self, p: float) -> Self:
        """One emission at a time, so that a retry gives the clusterer no earlier one again."""
        (step, points, centers), rest = self.unclustered[0], self.unclustered[1:]
        published, clusterer = self.published, self.clusterer
        if step > 1:
            published = published.begun()
        if clusterer is not None:
            before, clusterer = clusterer, clusterer.insert(points) if points else clusterer
            moved = clusterer is before or clusterer.centers is not before.centers
            centers = checked_centers(clusterer, published.centers.shape) if moved else None
        if centers is not None:
            published = published.with_centers(step, centers, p)
        return type(self)(published, clusterer, self.rules, self.outlook, rest, self.releases)

    def at_its_best(self, step: int) -> Self:
        """For a run whose centers nobody has seen. These replace any that the step published."""
        if self.outlook is None or self.rules is None or self.clusterer is not None:
            return self
        outlook, published = self.outlook.at_its_best(self.rules, step), self.published.before(step)
        published = published.with_centers(step, outlook.published.centers, self.rules.p)
        return (
            self if outlook is self.outlook else evolve(self, outlook=outlook, published=published)
        )


def checked_centers(clusterer: OnlineClusterer, shape: tuple[int, ...]) -> Points:
    if not (hasattr(clusterer, "centers") and hasattr(clusterer, "insert")):
        raise InputError("clusterer must have `centers` and `insert`, as OnlineClusterer does")
    centers = np.asarray(clusterer.centers, dtype=np.float64)
    if centers.shape != shape or not np.isfinite(centers).all():
        raise InputError(f"the clusterer must give finite centers of shape {shape}")
    return centers
