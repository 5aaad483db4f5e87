"""What the mechanism is given, which shows a misread more sharply than its centers do."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from dpstream import PrivateClustering
from dpstream.run import Run

NAN = np.nan
GLOBE = {"lat": (-90, 90), "lon": (-180, 180)}
LIBRARIES = {
    "arrow": lambda table: table,
    "arrow-batch": lambda table: table.to_batches()[0],
    "arrow-chunks": lambda table: pa.concat_tables([table[:1], table[1:]]),
    "polars": pl.from_arrow,
    "pandas": lambda table: table.to_pandas(),
    "pandas-arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
}


def model(bounds=GLOBE, **changed):
    return PrivateClustering(1, bounds=bounds, random_state=0, **changed)


def taken(bounds, *batches, one_by_one=False):
    """The rows that reach the run, with None for NaN."""
    seen, taking, fresh = [], Run.taking, model(bounds)

    def watching(run, table, *rest):
        seen.extend(np.where(np.isnan(table), None, table).tolist())
        return taking(run, table, *rest)

    with patch.object(Run, "taking", watching):
        for batch in batches:
            fresh.learn_one(batch) if one_by_one else fresh.partial_fit(batch)
        fresh.flush()
    return seen
