"""The two ways in which a request can fail."""


class InputError(ValueError):
    """The input is wrong or past a stated limit. The message gives the cause and the remedy.

    Example:
        >>> import rovib_pl
        >>> try:
        ...     rovib_pl.levels("co", count=0)
        ... except rovib_pl.InputError as error:
        ...     print(error)
        count must be a whole number from 1 to 1000, not 0
    """


class LimitError(RuntimeError):
    """The tolerance or the qubit limit cannot be met.

    Args:
        message: What was missed, and what to change.
        closest: The best attempt: a `Design` from `estimate`, or a `Result` from `optimize`.

    Example:
        >>> import rovib_pl
        >>> try:
        ...     rovib_pl.estimate("co", levels=2, method="fbr-dvr", max_qubits=10)
        ... except rovib_pl.LimitError as error:
        ...     print(error.closest.costing.logical_qubits > 10)
        True
    """

    def __init__(self, message: str, closest: object = None) -> None:
        super().__init__(message)
        self.closest = closest
