"""All that an adapter author needs. What this module and `hub.sdk.testing` export is a stable interface."""

from hub.sdk.adapter import Adapter
from hub.sdk.auth import (
    ApiKeyAuth,
    Auth,
    BasicAuth,
    BearerAuth,
    MutualTlsAuth,
    OAuth2Auth,
    PrivateKeyJwtAuth,
    Token,
    TokenAuth,
)
from hub.sdk.capabilities import (
    BatchSink,
    Capability,
    CaseSink,
    Channel,
    Command,
    EventSink,
    Feed,
    OwnChannel,
    Probe,
    Screener,
    VerdictSink,
)
from hub.sdk.cel.expression import Expression
from hub.sdk.cel.scope import Scope
from hub.sdk.cel.values import validated
from hub.sdk.content import Passage, left_out
from hub.sdk.context import Context
from hub.sdk.discovery import file_format
from hub.sdk.dossier import Dossier, Leg, Stored
from hub.sdk.entries import EntryKeys, Interim, entry_id, entry_marks
from hub.sdk.errors import (
    AdapterError,
    CaseClosed,
    MissingField,
    NotAdded,
    NotYet,
    OutcomeUnknown,
    Refused,
    Throttled,
    Unavailable,
    Uncertain,
)
from hub.sdk.formats import FileFormat, FormerId, ReadOptions, Row, Span, TrackedRow, UnreadableFile
from hub.sdk.http import Http, Reply
from hub.sdk.import_options import ImportOptions
from hub.sdk.items import (
    AlertLink,
    AlertVerdict,
    Assessment,
    CaseReport,
    Finding,
    Item,
    OwnVerdict,
    PaymentUpdate,
    PaymentVerdict,
    Rejected,
    Task,
    read_each,
)
from hub.sdk.manifest import Manifest, Operation
from hub.sdk.oauth1 import OAuth1Auth
from hub.sdk.scratch import Scratch
from hub.sdk.settings import FilePath, Secret, Settings, Site, Url
from hub.sdk.tls import Certificates
from hub.sdk.transport import is_loopback
from hub.sdk.unreported import report_unreported_cases
from hub.sdk.wire import Wire
from hub.sdk.work import Answer, CaseFile, Download, Event, Feedback, NotSent, Original, Sent

__all__ = [
    "Adapter", "AdapterError", "AlertLink", "AlertVerdict", "Answer", "ApiKeyAuth", "Assessment", "Auth", "BasicAuth",
    "BatchSink", "BearerAuth", "Capability", "CaseClosed", "CaseFile", "CaseReport", "CaseSink", "Certificates",
    "Channel", "Command", "Context", "Dossier", "Download", "EntryKeys", "Event", "EventSink", "Expression", "Feed",
    "Feedback", "FileFormat", "FilePath", "Finding", "FormerId", "Http", "ImportOptions", "Interim", "Item", "Leg",
    "Manifest", "MissingField", "MutualTlsAuth", "NotAdded", "NotSent", "NotYet", "OAuth1Auth", "OAuth2Auth",
    "Operation", "Original", "OutcomeUnknown", "OwnChannel", "OwnVerdict", "Passage", "PaymentUpdate", "PaymentVerdict",
    "PrivateKeyJwtAuth", "Probe", "ReadOptions", "Refused", "Rejected", "Reply", "Row", "Scope", "Scratch", "Screener",
    "Secret", "Sent", "Settings", "Site", "Span", "Stored", "Task", "Throttled", "Token", "TokenAuth", "TrackedRow",
    "Unavailable", "Uncertain", "UnreadableFile", "Url", "VerdictSink", "Wire", "entry_id", "entry_marks",
    "file_format", "is_loopback", "left_out", "read_each", "report_unreported_cases", "validated",
]  # fmt: skip
