"""The one exception that bad input raises."""


class InputError(ValueError):
    """The data or the arguments cannot be used. The message names the cause and a remedy."""

    __module__ = "coarseipw"
