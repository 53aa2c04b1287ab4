"""The project's errors. Each message is one line: the input, the cause and the remedy."""


class GravgisError(Exception):
    """Base of every error that gravgis raises on purpose."""


class InputError(GravgisError, ValueError):
    """A file or an object cannot be read, or does not hold what the tool needs."""


class OptionError(GravgisError, ValueError):
    """An option is out of range, past a limit, or conflicts with another."""


class OutputError(GravgisError, OSError):
    """A result cannot be written where it was asked for."""


class CovarianceError(GravgisError, ValueError):
    """A covariance is not positive definite, or the data do not determine a model."""


class GravgisWarning(UserWarning):
    """The result stands, but with an assumption or a gap that its user should know of."""
