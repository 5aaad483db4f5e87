"""The example that traces OpenDP. Its samplers take no seed, so this errs with a chance of 10⁻⁶."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("opendp")


def test_opendp_passes_and_a_wrong_norm_does_not(capsys):
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(
            str(Path(__file__).parents[2] / "examples/trace_opendp.py"), None, "__main__"
        )
    assert not stop.value.code and "costs ε = 1.207" in capsys.readouterr().out
