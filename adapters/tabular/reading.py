"""What all rows of one file share."""

from adapters.tabular.ids import ContentIds
from adapters.tabular.mapping import load_mapping
from adapters.tabular.notices import Notices
from adapters.tabular.repeats import SeenIds
from hub.sdk import ReadOptions


class Reading:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.mapping = load_mapping(options.mapping, options.record_type)
        self.record_type = options.record_type or self.mapping.type
        self.content_ids = ContentIds()
        self.seen_ids = SeenIds()
        self.notices = Notices()

    def close(self) -> None:
        self.content_ids.close()
        self.seen_ids.close()
        self.notices.tell(self.options.notice)
