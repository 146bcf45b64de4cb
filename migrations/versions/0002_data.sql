-- Row-level security holds for the tables' owner too.
SET LOCAL amlhub.institution = '*';

-- Payments are found by the customers and accounts that they name.
UPDATE transactions SET
    debtor_actor = data #>> '{debtor,actor_id}', debtor_account = data #>> '{debtor,account_id}',
    creditor_actor = data #>> '{creditor,actor_id}', creditor_account = data #>> '{creditor,account_id}'
WHERE CAST(data AS text) ~ '"(actor|account)_id"';

INSERT INTO record_keys
SELECT DISTINCT institution, key, 'transaction', id
FROM transactions, LATERAL (VALUES
    (data -> 'ultimate_debtor'), (data -> 'ultimate_creditor'), (data -> 'initiating_party'),
    (data #> '{underlying,debtor}'), (data #> '{underlying,creditor}'), (data #> '{underlying,ultimate_debtor}'),
    (data #> '{underlying,ultimate_creditor}'), (data #> '{underlying,initiating_party}')
) AS further(party), LATERAL (VALUES
    ('actor:' || (party ->> 'actor_id')), ('account:' || (party ->> 'account_id')),
    ('number:' || upper(translate(party ->> 'account_number', E' -./\t\u00a0', '')))
) AS named(key)
WHERE CAST(data AS text) ~ '"(ultimate_debtor|ultimate_creditor|initiating_party|underlying)"' AND key IS NOT NULL
ON CONFLICT DO NOTHING;

-- Links take the place of these.
DELETE FROM record_keys WHERE record_type IN ('alert', 'case') AND key ~ '^(actor|account|transaction|number):';

-- A case was reopened by each version that followed a closed one and was not closed itself.
UPDATE cases SET reopened_at = found.times FROM (
    SELECT id, array_agg(created_at ORDER BY version) AS times FROM (
        SELECT *, lag(status) OVER (PARTITION BY id ORDER BY version) AS before FROM (
            SELECT c.id, v.version, coalesce(v.data ->> 'status', 'open') AS status, v.created_at
            FROM cases c JOIN record_versions v ON v.record_id = c.id
            UNION ALL SELECT id, version, status, updated_at FROM cases
        ) versions
    ) steps WHERE before = 'closed' AND status = 'open' GROUP BY id
) found WHERE cases.id = found.id;

UPDATE cases c SET
    state = CASE
        WHEN status = 'closed' AND data ->> 'status_code' = 'no case was opened' THEN 'abandoned'
        WHEN status = 'closed' THEN 'closed'
        WHEN reopened_at IS NOT NULL AND NOT EXISTS (
            SELECT FROM verdicts v WHERE v.id = c.verdict_id AND v.recorded_at > reopened_at[cardinality(reopened_at)]
        ) THEN 'reopened'
        WHEN verdict_id IS NOT NULL THEN 'decided'
        WHEN source = 'hub' AND NOT EXISTS (SELECT FROM links WHERE record_id = c.id) THEN 'opening'
        ELSE 'open'
    END,
    dated_ahead = CASE WHEN observed_at > now() THEN ARRAY[observed_at] END,
    observed_at = CASE WHEN observed_at > now() THEN updated_at ELSE observed_at END,
    subject_source = (
        SELECT original.source FROM cases original
        WHERE c.source = 'hub' AND original.id = c.follows AND original.source <> 'hub'
    );

-- Vendors were sent ids without their source. Each such id keeps its meaning at that vendor. Where several records had
-- one id, it stays with a record that was sent itself, with the core's before another source's, and else with the first.
CREATE TEMPORARY TABLE named ON COMMIT DROP AS
WITH records AS (
    SELECT id, institution, source, source_id, seq, 'actor' AS record_type FROM actors
    UNION ALL SELECT id, institution, source, source_id, seq, 'account' FROM accounts
    UNION ALL SELECT id, institution, source, source_id, seq, 'transaction' FROM transactions
), unusual AS (
    SELECT institution, source_id, record_type, bool_or(source = 'core') AS is_in_core FROM records
    GROUP BY 1, 2, 3 HAVING bool_or(source <> 'core' OR source_id ~ '~~|~(inbound)?$')
), sent AS (
    SELECT record_id, connection FROM links
    UNION SELECT alert_id, connection FROM case_alerts WHERE joined_at IS NOT NULL AND connection IS NOT NULL
    UNION SELECT record_id, connection FROM deliveries
    WHERE record_id IS NOT NULL AND (
        state IN ('delivered', 'uncertain', 'batched') OR lease IS NOT NULL OR in_doubt IS NOT NULL OR steps IS NOT NULL
    )
    UNION SELECT m.alert_id, m.connection FROM case_alerts m JOIN deliveries d ON d.id = m.delivery_id
    WHERE d.in_doubt IS NOT NULL OR d.steps IS NOT NULL
), in_touch AS (  -- a customer or account may have gone inside any alert or payment of its source
    SELECT institution, source, connection FROM sent JOIN records ON id = record_id
    UNION SELECT institution, source, sent.connection FROM sent JOIN alerts ON id = record_id
), candidates AS (
    SELECT r.*, is_in_core, t.connection, s.record_id IS NOT NULL AS was_sent
    FROM records r JOIN unusual USING (institution, source_id, record_type) JOIN in_touch t USING (institution, source)
    LEFT JOIN sent s ON (s.record_id, s.connection) = (r.id, t.connection)
    WHERE s.record_id IS NOT NULL OR r.record_type <> 'transaction'
)
SELECT *, row_number() OVER (same ORDER BY was_sent DESC, source = 'core' DESC, seq) AS place,
    count(*) FILTER (WHERE was_sent) OVER same AS senders
FROM candidates WINDOW same AS (PARTITION BY institution, connection, source_id, record_type);

INSERT INTO bare_ids SELECT institution, connection, source_id, record_type, source FROM named
WHERE place = 1 AND (source <> 'core' OR source_id ~ '~~|~(inbound)?$')
  AND (was_sent OR source = 'core' OR NOT is_in_core);

-- Such records overwrote each other at the vendor, so each is sent anew when it is next needed.
DELETE FROM links USING named WHERE (links.record_id, links.connection) = (named.id, named.connection) AND place > 1;
UPDATE links SET version = 0 FROM named
WHERE (links.record_id, links.connection) = (named.id, named.connection) AND senders > 1;

INSERT INTO link_progress (institution, stage, done_up_to, checked_xid)
SELECT DISTINCT institution, 'link_alerts', 0, CAST(CAST(pg_current_xact_id() AS text) AS bigint) FROM sources;

-- A delivery that stopped for want of something that it did not name by id is tried once more.
-- If it stops again, it then knows what it awaits.
UPDATE deliveries SET awaits = ARRAY[record_id]
WHERE state = 'dead' AND awaits IS NULL AND note LIKE 'missing %' AND record_id IS NOT NULL AND in_doubt IS NULL;
