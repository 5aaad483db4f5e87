"""What a long stream does to the time, the state file and the raw points that a run keeps."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.clustering.scoring import K, Table
from benchmarks.streams import Stream
from dpstream import PrivateClustering

_TURN = 10_000


def growth(stream: Stream) -> Table:
    rows = np.resize(stream.rows, (10**7, stream.rows.shape[1]))
    model, seconds, most = PrivateClustering(K, bounds=stream.bounds), 0.0, (0, 0)
    header = ["rows", "ns a row so far", "state file, kB", "changes"]
    table = [[*header, "most points in the epoch", "most points in pools"]]
    for stop in (10**6, 10**7):
        for start in range(model.n_steps_, stop, _TURN):
            began = time.process_time()
            for batch in np.split(rows[start : start + _TURN], 10):
                model.partial_fit(batch)
            seconds += time.process_time() - began
            most = np.maximum(most, _held(model))
        figures = stop, seconds / stop * 1e9, _state_bytes(model) / 1e3, model.n_changes_, *most
        table.append([f"{figure:,.0f}" for figure in figures])
    return table


def _held(model: PrivateClustering) -> tuple[int, int]:
    engine = model._live.saved().run.secret.engine
    epoch, pools = engine.epoch, engine.pools
    return 0 if epoch is None else len(epoch.held), 0 if pools is None else len(pools.points)


def _state_bytes(model: PrivateClustering) -> int:
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "state"))
        return path.stat().st_size
