"""The errors that kgjax raises on purpose."""


class KgjaxError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""


class DataError(KgjaxError, ValueError):
    """A dataset cannot be found, read or split."""


class SettingsError(KgjaxError, ValueError):
    """A setting is unknown, out of range, or at odds with another."""


class QueryError(KgjaxError, ValueError):
    """A question names something unknown, or something the run was not trained for."""


class RunError(KgjaxError):
    """A run folder cannot be opened, resumed or written."""


class NonFiniteError(KgjaxError, ArithmeticError):
    """A loss or a score is NaN or infinite."""
