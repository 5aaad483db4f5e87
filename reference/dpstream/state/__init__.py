"""State files: a run's full, secret state, to resume from. docs/reference.md gives the format."""

from dpstream.state.files import StateFile
from dpstream.state.format import Saved

__all__ = ["Saved", "StateFile"]
