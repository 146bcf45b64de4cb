ALTER TABLE actors RENAME COLUMN salt TO replay_key;
ALTER TABLE accounts RENAME COLUMN salt TO replay_key;
ALTER TABLE transactions RENAME COLUMN salt TO replay_key;
ALTER TABLE alerts RENAME COLUMN salt TO replay_key;
ALTER TABLE cases RENAME COLUMN salt TO replay_key;

ALTER TABLE transactions
    ADD COLUMN debtor_actor TEXT, ADD COLUMN debtor_account TEXT,
    ADD COLUMN creditor_actor TEXT, ADD COLUMN creditor_account TEXT, ADD COLUMN sighting_of UUID;
CREATE INDEX transactions_debtor_actor ON transactions (debtor_actor) WHERE debtor_actor IS NOT NULL;
CREATE INDEX transactions_debtor_account ON transactions (debtor_account) WHERE debtor_account IS NOT NULL;
CREATE INDEX transactions_creditor_actor ON transactions (creditor_actor) WHERE creditor_actor IS NOT NULL;
CREATE INDEX transactions_creditor_account ON transactions (creditor_account) WHERE creditor_account IS NOT NULL;

ALTER TABLE alerts ADD COLUMN superseded BOOLEAN DEFAULT false NOT NULL;

ALTER TABLE cases
    ADD COLUMN state TEXT DEFAULT 'open' NOT NULL,
    ADD COLUMN dated_ahead TIMESTAMPTZ[],
    ADD COLUMN reopened_at TIMESTAMPTZ[],
    ADD COLUMN subject_actor UUID, ADD COLUMN subject_account UUID,
    ADD COLUMN subject_number UUID, ADD COLUMN subject_payment UUID,
    ADD COLUMN subject_source TEXT,
    ADD COLUMN exclusive BOOLEAN DEFAULT false NOT NULL;
CREATE INDEX cases_subject_actor ON cases (subject_actor, connection, kind, seq) WHERE subject_actor IS NOT NULL;
CREATE INDEX cases_subject_account ON cases (subject_account, connection, kind, seq) WHERE subject_account IS NOT NULL;
CREATE INDEX cases_subject_number ON cases (subject_number, connection, kind, seq) WHERE subject_number IS NOT NULL;
CREATE INDEX cases_subject_payment ON cases (subject_payment, connection, kind, seq) WHERE subject_payment IS NOT NULL;
DROP INDEX cases_awaiting_verdict;
CREATE INDEX cases_awaiting_verdict ON cases (institution, created_at) WHERE state IN ('opening', 'open', 'reopened');

ALTER TABLE case_alerts ADD COLUMN misplaced BOOLEAN DEFAULT false NOT NULL;
ALTER TABLE verdicts ADD COLUMN dated_ahead TIMESTAMPTZ;
ALTER TABLE feeds ADD COLUMN backlog BIGINT;
ALTER TABLE deliveries ADD COLUMN awaits_numbers TEXT[], ADD COLUMN awaits_beyond BIGINT;
ALTER TABLE verdicts_to_share ALTER COLUMN verdict_id DROP NOT NULL, ADD COLUMN due_at TIMESTAMPTZ DEFAULT now() NOT NULL;

CREATE TABLE case_departures (
    id UUID NOT NULL,
    institution TEXT NOT NULL,
    case_id UUID NOT NULL,
    alert_id UUID NOT NULL,
    connection TEXT,
    delivery_id UUID,
    reason TEXT NOT NULL,
    left_at TIMESTAMPTZ DEFAULT now() NOT NULL,
    CONSTRAINT case_departures_pkey PRIMARY KEY (id)
);
CREATE INDEX case_departures_by_alert ON case_departures (alert_id);
CREATE INDEX case_departures_by_case ON case_departures (case_id);

CREATE TABLE record_links (
    target_id UUID NOT NULL,
    record_id UUID NOT NULL,
    institution TEXT NOT NULL,
    role TEXT NOT NULL,
    linked_at TIMESTAMPTZ DEFAULT now() NOT NULL,
    CONSTRAINT record_links_pkey PRIMARY KEY (target_id, record_id)
);
CREATE INDEX record_links_by_record ON record_links (record_id);

CREATE TABLE account_flags (
    alert_id UUID NOT NULL,
    account UUID NOT NULL,
    institution TEXT NOT NULL,
    number TEXT NOT NULL,
    CONSTRAINT account_flags_pkey PRIMARY KEY (alert_id, account)
);
CREATE INDEX account_flags_by_account ON account_flags (account);

CREATE TABLE link_progress (
    institution TEXT NOT NULL,
    banks TEXT,
    stage TEXT,
    done_up_to BIGINT,
    checked_xid BIGINT,
    CONSTRAINT link_progress_pkey PRIMARY KEY (institution)
);

CREATE TABLE bare_ids (
    institution TEXT NOT NULL,
    connection TEXT NOT NULL,
    source_id TEXT NOT NULL,
    record_type TEXT NOT NULL,
    source TEXT NOT NULL,
    CONSTRAINT bare_ids_pkey PRIMARY KEY (institution, connection, source_id, record_type)
);

ALTER TABLE alerts ADD COLUMN held_payment UUID;
ALTER TABLE alerts ADD COLUMN carried_over JSON;
ALTER TABLE screenings ADD COLUMN content BIGINT, ADD COLUMN names BIGINT, ADD COLUMN round INTEGER DEFAULT 1 NOT NULL,
    ADD COLUMN expires_at TIMESTAMP WITH TIME ZONE;
ALTER TABLE imports ADD COLUMN notices JSON, ADD COLUMN data_format INTEGER DEFAULT 1 NOT NULL;
ALTER TABLE imports ALTER COLUMN data_format SET DEFAULT 2;
ALTER TABLE screening_answers ADD COLUMN unread JSON, ADD COLUMN only_leg TEXT;

CREATE TABLE screening_watches (
    target_id UUID NOT NULL,
    screening_id UUID NOT NULL,
    institution TEXT NOT NULL,
    PRIMARY KEY (target_id, screening_id)
);

DROP INDEX cases_by_manager;
CREATE INDEX cases_by_manager ON cases (connection, status, updated_at, id);
CREATE INDEX alerts_awaiting_source ON alerts (connection, source_id COLLATE "C", id)
    WHERE connection IS NOT NULL AND (outcome IS NULL OR outcome = 'inconclusive');
CREATE INDEX alerts_decided_lately ON alerts (connection, decided_at, id)
    WHERE connection IS NOT NULL AND outcome <> 'inconclusive';

CREATE INDEX alerts_by_arrival ON alerts (created_at);
CREATE INDEX cases_handed_over ON cases (follows) WHERE subject_source IS NOT NULL;

CREATE TABLE alert_sums (
    span BIGINT NOT NULL,
    starts BIGINT NOT NULL,
    institution TEXT NOT NULL,
    source TEXT NOT NULL,
    typology TEXT NOT NULL,
    outcome TEXT NOT NULL,
    wait INTEGER NOT NULL,
    alerts BIGINT NOT NULL,
    waited_ms BIGINT NOT NULL,
    PRIMARY KEY (span, starts, institution, source, typology, outcome, wait)
) WITH (fillfactor = 80);
CREATE TABLE alert_sum_changes (LIKE alert_sums);
ALTER TABLE alert_sum_changes DROP COLUMN span;

CREATE TABLE account_sums (
    account UUID NOT NULL,
    institution TEXT NOT NULL,
    number TEXT NOT NULL,
    alerts BIGINT NOT NULL,
    suspicious BIGINT NOT NULL,
    not_suspicious BIGINT NOT NULL,
    last_alert_at TIMESTAMPTZ,
    is_shared BOOLEAN DEFAULT false NOT NULL,
    PRIMARY KEY (account, institution)
);
CREATE INDEX account_sums_shared ON account_sums (account) WHERE is_shared;
CREATE TABLE account_sum_changes (
    account UUID NOT NULL,
    institution TEXT NOT NULL,
    number TEXT NOT NULL,
    alerts INTEGER NOT NULL,
    outcome TEXT,
    alert_at TIMESTAMPTZ NOT NULL
);

CREATE TABLE open_cases (
    id UUID PRIMARY KEY,
    institution TEXT NOT NULL,
    created_at TIMESTAMPTZ NOT NULL,
    alerts TEXT NOT NULL
);
CREATE TABLE open_case_changes (id UUID NOT NULL, institution TEXT NOT NULL);

CREATE TABLE delivery_calls (
    delivery_id UUID NOT NULL,
    at TIMESTAMPTZ NOT NULL,
    institution TEXT NOT NULL,
    body BYTEA NOT NULL,
    CONSTRAINT delivery_calls_pkey PRIMARY KEY (delivery_id, at)
);
ALTER TABLE delivery_calls ALTER COLUMN body SET STORAGE EXTERNAL;

-- The same walls as around the first tables, and the same rights for whoever has those.
DO $$
DECLARE
    name text;
    given record;
BEGIN
    FOREACH name IN ARRAY ARRAY[
        'case_departures', 'record_links', 'account_flags', 'link_progress', 'bare_ids', 'screening_watches',
        'delivery_calls',
        'alert_sums', 'alert_sum_changes', 'account_sums', 'account_sum_changes', 'open_cases', 'open_case_changes'
    ] LOOP
        EXECUTE format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', name);
        EXECUTE format(
            'CREATE POLICY own_institution ON %I USING ((SELECT current_setting(%L, true)) IN (institution, %L))',
            name, 'amlhub.institution', '*'
        );
        FOR given IN
            SELECT CAST(acl.grantee AS regrole) AS role, acl.privilege_type FROM pg_class, aclexplode(relacl) acl
            WHERE oid = CAST('case_alerts' AS regclass) AND acl.grantee NOT IN (0, relowner)
        LOOP
            EXECUTE format('GRANT %s ON %I TO %s', given.privilege_type, name, given.role);
        END LOOP;
    END LOOP;
END $$;
