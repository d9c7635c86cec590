"""The two ways in which a request can fail."""


class InputError(ValueError):
    """The input is wrong or past a stated limit. The message gives the cause and the remedy."""


class LimitError(RuntimeError):
    """The tolerance or the qubit limit cannot be met. `closest` is the best attempt, if any."""

    def __init__(self, message: str, closest: object = None) -> None:
        super().__init__(message)
        self.closest = closest
