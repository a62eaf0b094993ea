"""The errors that a user can act on. Each message gives the cause, then the remedy."""


class ElasticaError(Exception):
    """Base of every error that elastica raises on purpose."""


class SettingError(ElasticaError, ValueError):
    """A wrong option, config or combination of them. The command exits with 2."""


class InputError(ElasticaError, ValueError):
    """A picture, mask or PSF that cannot be used. The command exits with 1."""


class OutputError(ElasticaError):
    """A result that could not be written. The command exits with 1."""


class DivergenceError(ElasticaError, ArithmeticError):
    """A solver that turned NaN or blew up. The command exits with 1."""
