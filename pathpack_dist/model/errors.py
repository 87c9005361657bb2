"""The errors that pathpack raises on purpose. Each message is one line, meant for the user."""

from pathpack_dist.model.credentials import redacted


class PathpackError(Exception):
    """The root of pathpack's errors. Raised as itself when a run fails."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(redacted(arg) if isinstance(arg, str) else arg for arg in args))


class InputError(PathpackError, ValueError):
    """A file, a graph or an option can't be used."""


class InvalidSolution(PathpackError):
    """Paths break a rule of the problem."""


class Stop(Exception):
    """Ends a method, with the best answer so far. Its argument is the result's `stop_reason`."""


def cause(error: BaseException) -> str:
    """An error's own words, on one line."""
    return " ".join(str(getattr(error, "strerror", None) or error).split()) or type(error).__name__
