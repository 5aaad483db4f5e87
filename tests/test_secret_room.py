"""The practical profile's secret half, against spec/practical.md worked by hand."""

import attrs
import numpy as np

from dpstream.boundary.layout import Layout
from dpstream.boundary.rules import Rules
from dpstream.bounds import Box
from dpstream.noise import KeyedGate
from dpstream.parameters import Parameters
from dpstream.secret.epochs import Epochs
from tests.streams import planted

BOX = Box.cube(2)
RULES = Rules.of(Parameters.checked(k=3, dimension=2, epsilon=1), BOX.half_widths)


def leaves_of(value):
    if not attrs.has(type(value)):
        return [value]
    return [leaf for part in attrs.astuple(value, recurse=False) for leaf in leaves_of(part)]


def test_a_close_is_integers_and_nothing_else():
    epochs, gate = Epochs(RULES, Layout.holding_everything(2)), KeyedGate.seeded(0)
    _, (close,) = epochs.advance(BOX.to_ball(planted(100)), gate)[0].flush(gate)
    assert {np.asarray(leaf).dtype.name for leaf in leaves_of(close)} == {"int64"}
