"""All the public choices behind a run, and how two sets of them differ."""

import numpy as np
from attrs import asdict, field, frozen

from dpstream.bounds import Box
from dpstream.parameters import Parameters


@frozen(eq=False)
class Settings:
    profile: str
    parameters: Parameters
    box: Box
    scale_columns: bool = False
    seed: int | None = field(default=None, repr=False)

    def differences(self, other: "Settings") -> list[str]:
        """The names of the settings that differ."""
        mine, theirs = self._values(), other._values()
        return [name for name in mine if not np.array_equal(mine[name], theirs[name])]

    def _values(self) -> dict[str, np.ndarray]:
        values = {
            "profile": self.profile,
            **asdict(self.parameters),
            "bounds": [self.box.lower, self.box.upper],
            "radius": self.box.radius,
            "scale_columns": self.scale_columns,
            "seed": self.seed,
        }
        return {name: np.array(value, dtype=object) for name, value in values.items()}
