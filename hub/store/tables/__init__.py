"""The schema as it stands. A change here needs a migration, and a test checks that the two agree."""

from importlib import import_module
from pkgutil import iter_modules

from hub.store.tables.base import metadata

for _found in iter_modules(__path__):
    import_module(f"{__name__}.{_found.name}")

__all__ = ["metadata"]
