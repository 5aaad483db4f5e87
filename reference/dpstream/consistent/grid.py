"""Grid snapping (Definition 16), which bounds the aspect ratio by 1/spacing."""

import numpy as np

from dpstream.geometry import Points


def snap(points: Points, spacing: float) -> Points:
    """Round each coordinate toward zero, to a multiple of `spacing`."""
    # Adding zero turns −0.0 into 0.0: equal points then have equal bytes.
    return np.trunc(points / spacing) * spacing + 0.0
