"""Refusals that any stage may raise. Their messages are meant for the caller."""


class NotFound(Exception):
    """Also for what belongs to another institution, which must not learn that it exists."""


class WrongState(Exception):
    """The action does not apply to the thing as it is now. The message says what to do instead."""
