"""Rebuild the demo's data file: `python -m benchmarks.demo_data`."""

from pathlib import Path

import numpy as np

from benchmarks.streams import cities

TARGET = Path(__file__).parents[1] / "reference/dpstream/data/places.npz"

if __name__ == "__main__":
    np.savez_compressed(TARGET, hundredths=np.round(cities().T.copy() * 100).astype("<i2"))
