"""What passes between institutions: alerts of a shared connection, and warnings."""

from sqlalchemy import BigInteger, Boolean, Column, Identity, Index, LargeBinary, Table, Text

from hub.store.tables.base import Json, Uuid, institution, metadata, now

unassigned = Table(  # alerts of a shared connection that lack an owner, kept by the connection's holder
    "unassigned",
    metadata,
    Column("id", Uuid, primary_key=True),  # follows from holder, connection and source_id
    institution(),
    Column("seq", BigInteger, Identity(), nullable=False),
    Column("connection", Text, nullable=False),
    Column("alert", LargeBinary, nullable=False),  # sealed
    Column("waiting", Boolean, nullable=False),  # false for a network of which some parts have found their owners
    Column("configuration", Text, nullable=False),  # under which an owner was last looked for
    Column("message_id", Uuid),
    now("created_at"),
    Index("unassigned_order", "institution", "waiting", "seq"),
    Index("unassigned_by_configuration", "configuration"),
    Index("unassigned_by_age", "waiting", "created_at"),
)

verdicts_to_share = Table(  # a verdict's transaction sees one institution, so it leaves the crossing to the scheduler
    "verdicts_to_share",
    metadata,
    Column("seq", BigInteger, Identity(), primary_key=True),
    institution(),
    Column("verdict_id", Uuid),  # null where the alerts have lost their verdict
    now("due_at"),  # later after a failure
    Column("alert_ids", Json, nullable=False),
    Column("routes", Json, nullable=False),  # the sharing routes that matched
)

warning_grounds = Table(  # the sender's alerts that a warning rests on; it is retracted when the last one goes
    "warning_grounds",
    metadata,
    Column("alert_id", Uuid, primary_key=True),
    Column("warning_id", Uuid, primary_key=True),  # its source_id at the recipient
    institution(),
    Column("recipient", Text, nullable=False),
    Column("account", Uuid, nullable=False),  # follows from sender, recipient and account number
    Column("payments", Json, nullable=False),  # a digest of each payment that the warning covers
    Index("warning_grounds_by_account", "account"),
    Index("warning_grounds_by_warning", "warning_id"),
)
