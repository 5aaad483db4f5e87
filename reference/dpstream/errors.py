"""The errors and warnings that dpstream raises on purpose."""

import sys
import warnings
from traceback import walk_stack

__all__ = [
    "FewCentersWarning",
    "InfeasibleError",
    "InputError",
    "StateError",
    "VacuousGuaranteeWarning",
]


class InputError(ValueError):
    """A parameter or a row cannot be used. The message names the cause; nothing was changed."""


class InfeasibleError(InputError):
    """The parameters are valid, but a run would not fit in reasonable time or memory."""


class StateError(RuntimeError, ValueError):
    """A model or a state file cannot go on learning without risk to privacy."""


class VacuousGuaranteeWarning(UserWarning):
    """The proved error bound is no better than the trivial one at these parameters."""


class FewCentersWarning(UserWarning):
    """The releases support fewer centers than were asked for. The others should not be trusted."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """At the caller's own line, however deep in dpstream the cause was found."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe()))
    outside = (level for level, name in enumerate(modules, 1) if not name.startswith("dpstream."))
    warnings.warn(message, category, stacklevel=next(outside, 1))
