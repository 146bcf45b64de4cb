"""What vendors said of a payment or an actor, and what the hub decided from it."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Identity, Index, Integer, Table, Text, text

from hub.store.tables.base import ABSORBS_REPEATS, Json, Time, Uuid, institution, metadata, now

screenings = Table(
    "screenings",
    metadata,
    Column("id", Uuid, primary_key=True),  # follows from the payment's id, or from the actor's id and content
    institution(),
    Column("seq", BigInteger, Identity(), nullable=False),
    Column("record_type", Text, nullable=False),
    Column("record_id", Uuid, nullable=False),
    Column("source_id", Text, nullable=False),
    Column("version", Integer, nullable=False),  # of the record, as it was screened
    Column("content", BigInteger),  # a digest of that version without its harmless fields; null from data format 1
    Column("names", BigInteger),  # one of the names that its references led to
    Column("round", Integer, nullable=False, server_default=text("1")),  # it goes up when either changes
    Column("policy", Text, nullable=False),
    Column("asks", Json, nullable=False),  # the vendors as the policy named them then, each with its delivery
    Column("ruling", Json),  # what the policy's rules made of the answers so far
    Column("cleared", Json),  # the reasons that a verdict on the screening itself has cleared
    Column("decision", Text),  # null until the deciding vendors have answered, or the deadline has passed
    Column("reasons", Json),
    Column("revision", Integer, nullable=False, server_default=text("0")),  # how many decisions it has had
    Column("configuration", Text, nullable=False),
    Column("message_id", Uuid, nullable=False),
    Column("deadline_at", Time, nullable=False),
    now("created_at"),
    Column("decided_at", Time),
    Column("expires_at", Time),  # for an actor
    Index("screenings_order", "institution", "seq"),
    Index("screenings_by_record", "record_id"),
    Index("screenings_stopped", "institution", "decision", "seq", postgresql_where=text("decision <> 'release'")),
    Index("screenings_undecided", "deadline_at", postgresql_where=text("decision IS NULL")),
)

screening_watches = Table(  # the actors and accounts that may yet give a party another name
    "screening_watches",
    metadata,
    Column("target_id", Uuid, primary_key=True),
    Column("screening_id", Uuid, primary_key=True),
    institution(),
    info=ABSORBS_REPEATS,
)

screening_answers = Table(  # whether a policy or a route asked
    "screening_answers",
    metadata,
    Column("delivery_id", Uuid, primary_key=True),
    institution(),
    Column("service", Text, nullable=False),  # `connection.service`
    Column("record_type", Text, nullable=False),
    Column("record_id", Uuid, nullable=False),
    Column("version", Integer, nullable=False),
    Column("hit", Boolean, nullable=False),
    Column("score", Double),
    Column("reasons", Json, nullable=False),
    Column("unread", Json),  # by field, whether it is needed; null for a scorer
    Column("only_leg", Text),  # the one leg that a scorer was given of a payment that states no direction
    Column("ms", Integer, nullable=False),
    now("created_at"),
    Index("screening_answers_by_record", "record_id"),
)

screening_alerts = Table(  # apart from the answers, since a check that fails halfway may have raised one
    "screening_alerts",
    metadata,
    Column("delivery_id", Uuid, primary_key=True),
    Column("alert_id", Uuid, primary_key=True),
    institution(),
    Column("record_id", Uuid, nullable=False),
    Index("screening_alerts_by_alert", "alert_id"),
    info=ABSORBS_REPEATS,
)
