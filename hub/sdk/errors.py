"""The ways in which work with a vendor ends short of success. The class decides what the hub does next."""


class AdapterError(Exception):
    """The message is shown to operators. It is stored, but never logged, since a vendor may quote personal data."""


class Unavailable(AdapterError):
    """The vendor did nothing, and may be fine later: a refused connection, a 503, a failed login. Retried."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Throttled(Unavailable):
    """The vendor asked for less traffic. The whole connection waits, and no attempt is used up."""


class OutcomeUnknown(AdapterError):
    """The vendor may have done the work. Retried only if the operation is safe to repeat or can be looked up."""


class Refused(AdapterError):
    """The vendor did nothing, and the same request would fail again. The delivery is dead until an operator acts."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class MissingField(Refused):
    """The vendor demands a value that the record lacks. Nothing is invented: the delivery stops and names it."""

    def __init__(self, field: str, hint: str = "") -> None:
        super().__init__(f"missing {field}: {hint}" if hint else f"missing {field}")


class NotYet(AdapterError):
    """Nothing is wrong, but the vendor needs time. The delivery comes back later, and no attempt is used up."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


class CaseClosed(AdapterError):
    """The case takes no more alerts. They are put into a new, linked case."""


class NotAdded(AdapterError):
    """Nothing shows that the case is open, or that it took the alerts. They are put into a new, linked case."""


class Uncertain(AdapterError):
    """A call that is not safe to repeat may have happened. `Context.step` raises it, and so may a look-up."""
