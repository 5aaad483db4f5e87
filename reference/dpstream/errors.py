"""The errors and warnings that dpstream raises on purpose."""

__all__ = ["InfeasibleError", "InputError", "StateError", "VacuousGuaranteeWarning"]


class InputError(ValueError):
    """A parameter or a row cannot be used. The message names the cause; nothing was changed."""


class InfeasibleError(InputError):
    """The parameters are valid, but a run would not fit in reasonable time or memory."""


class StateError(RuntimeError, ValueError):
    """A model or a state file cannot go on learning without risk to privacy."""


class VacuousGuaranteeWarning(UserWarning):
    """The proved error bound is no better than the trivial one at these parameters."""
