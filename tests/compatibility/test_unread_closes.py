"""Brief closes are added up before they are read, and a saved state must hold their sum."""

import numpy as np
import pytest

from dpstream import PrivateClustering
from dpstream.state.format import decode
from tests.compatibility.test_stored import estimates
from tests.streams import planted, releases


@pytest.mark.parametrize(("columns", "delta"), [(2, 0), (16, 1e-6)])
def test_a_state_saved_while_closes_are_unread_resumes_exactly(columns, delta, tmp_path):
    """One run is saved and loaded after every flush, and the other never is."""
    whole, resumed = (
        PrivateClustering(3, delta=delta, bounds=(0, 1), random_state=0) for _ in range(2)
    )
    path, unread = tmp_path / "state", []
    for rows in np.split(np.tile(planted(600), columns // 2), 75):
        whole.partial_fit(rows).flush()
        resumed.partial_fit(rows).flush().save(path)
        resumed = PrivateClustering.load(path)
        unread.append(decode(path.read_bytes()).run.public.outlook.unread.closes)
        assert releases(resumed) == releases(whole)
        assert estimates(resumed) == estimates(whole)
        assert resumed.n_supported_ == whole.n_supported_
        assert resumed.max_changes_ == whole.max_changes_
    first_sum = next(at for at, closes in enumerate(unread) if closes > 1)
    assert 0 in unread[first_sum:], "no stored sum was ever read"
