"""What all rows of one file share."""

from dataclasses import replace

from adapters.tabular.ids import ContentIds
from adapters.tabular.mapping import Mapping, load_mapping
from adapters.tabular.notices import Notices
from adapters.tabular.repeats import SeenIds
from hub.sdk import ReadOptions


def completed(options: ReadOptions, mapping: Mapping) -> ReadOptions:
    """An option outranks the mapping's key of the same name."""
    return replace(
        options,
        encoding=options.encoding or mapping.encoding,
        delimiter=mapping.delimiter if options.delimiter is None else options.delimiter,
        sheet=options.sheet or mapping.sheet,
        date_order=options.date_order or mapping.date_order,
        decimal=options.decimal or mapping.decimal,
    )


class Reading:
    def __init__(self, options: ReadOptions) -> None:
        self.mapping = load_mapping(options.mapping, options.record_type)
        self.options = completed(options, self.mapping)
        self.record_type = options.record_type or self.mapping.type
        self.content_ids = ContentIds()
        self.seen_ids = SeenIds()
        self.notices = Notices()
        self.stated_currencies: list[str] = []
        """Above the header."""

    def close(self) -> None:
        self.content_ids.close()
        self.seen_ids.close()
        self.notices.tell(self.options.notice)
