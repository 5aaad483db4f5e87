"""Online differentially private consistent clustering.

`PrivateClustering` is the way in. The paper's algorithms are in the modules that
docs/architecture.md lists; a name is public only if its module's `__all__` has it.
"""

from dpstream.bounds import Ball
from dpstream.errors import (
    FewCentersWarning,
    InfeasibleError,
    InputError,
    StateError,
    VacuousGuaranteeWarning,
)
from dpstream.estimator import PrivateClustering
from dpstream.estimator import _unpickle as _unpickle
from dpstream.moved import fill_new_fields, keep_old_paths

__all__ = [
    "Ball",
    "FewCentersWarning",
    "InfeasibleError",
    "InputError",
    "PrivateClustering",
    "StateError",
    "VacuousGuaranteeWarning",
]

keep_old_paths()
fill_new_fields()
