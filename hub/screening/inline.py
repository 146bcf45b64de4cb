"""A check made by the API itself, without the wait for a worker."""

from hub.delivery.context import JobContext, VendorClient
from hub.delivery.job import Job


class InlineContext(JobContext):
    """Its delivery was committed with a sending mark, and with its view at hand the call needs no transaction."""

    def __init__(self, client: VendorClient, job: Job, *, is_ailing: bool) -> None:
        super().__init__(client, job)
        self.is_ailing = is_ailing
        """Whether the connection's breaker has failures to forget."""
        self.has_committed = False
        self._is_marked = True

    async def commit(self) -> None:
        self.has_committed, self._is_marked = True, False
        await super().commit()

    async def _before_unsafe_call(self) -> None:
        """The mark stands for one call. A second, as for the other leg of an on-us payment, needs its own."""
        if not self._is_marked:
            await super()._before_unsafe_call()
        self._is_marked = False
