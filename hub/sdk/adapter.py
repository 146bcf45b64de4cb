"""The class that an entry point in the group `amlhub.adapters` names."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, Generic, Self, TypeVar

from hub.sdk.capabilities import Capability
from hub.sdk.manifest import Manifest, Operation
from hub.sdk.settings import Settings, Site

S = TypeVar("S", bound=Settings)


class Adapter(ABC, Generic[S]):
    """One instance serves one connection. It keeps no state of its own: many processes have one each."""

    manifest: ClassVar[Manifest]
    settings_class: ClassVar[type[Settings]]

    def __init__(self, settings: S, site: Site) -> None:
        self.settings = settings
        self.site = site

    @abstractmethod
    def capabilities(self) -> Iterable[Capability]:
        """What this connection can do with the settings that it has."""

    def operations_in_use(self) -> Iterable[Operation]:
        """The operations whose assumptions `amlhub check` reports. Narrow it if settings turn products off."""
        return self.manifest.operations

    def conflict_with(self, other: Self) -> str | None:
        """Why this connection cannot run beside another of the same adapter, as when each would take the other's."""
        return None
