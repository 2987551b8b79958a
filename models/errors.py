"""Errors whose message is written for the user: the place, the cause and the remedy."""


class MibelError(Exception):
    """Base of every error that is shown without a traceback."""

    exit_status = 1


class InputError(MibelError):
    """A file, an argument or a setting is wrong."""

    exit_status = 2


class NoResultError(MibelError):
    """The input is well formed, yet there is no valid result: no data, or a failed check."""


class InfeasibleError(NoResultError):
    """No plan meets the portfolio's contracts and limits."""


class SolverError(NoResultError):
    """The solver failed, or ran out of time with no plan."""
