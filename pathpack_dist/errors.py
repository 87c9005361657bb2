"""The errors that pathpack raises on purpose. Each message is one line, meant for the user."""


class PathpackError(Exception):
    """The root of pathpack's errors. Raised as itself when a run fails."""


class InputError(PathpackError, ValueError):
    """A file, a graph or an option can't be used."""


class InvalidSolution(PathpackError):
    """Paths break a rule of the problem."""
