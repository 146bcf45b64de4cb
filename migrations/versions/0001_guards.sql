-- Row-level security on every table that has an institution. FORCE makes it hold for the tables' owner too.
-- A transaction that names no institution sees nothing.
DO $$
DECLARE
    name text;
BEGIN
    FOR name IN
        SELECT table_name FROM information_schema.columns
        WHERE table_schema = current_schema() AND column_name = 'institution'
    LOOP
        EXECUTE format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', name);
        EXECUTE format(
            'CREATE POLICY own_institution ON %I USING ((SELECT current_setting(%L, true)) IN (institution, %L))',
            name, 'amlhub.institution', '*'
        );
    END LOOP;
END $$;

-- A superuser ignores row-level security, so a hub that logs in as one works under this role instead.
DO $$
BEGIN
    IF (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) THEN
        BEGIN
            CREATE ROLE amlhub_app NOLOGIN NOSUPERUSER NOBYPASSRLS;
        EXCEPTION WHEN duplicate_object OR unique_violation THEN
            NULL;  -- another database of this cluster made it
        END;
    END IF;
    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'amlhub_app') THEN
        EXECUTE format('GRANT USAGE ON SCHEMA %I TO amlhub_app', current_schema());
        EXECUTE format('GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA %I TO amlhub_app', current_schema());
        EXECUTE format('GRANT USAGE ON ALL SEQUENCES IN SCHEMA %I TO amlhub_app', current_schema());
    END IF;
END $$;

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_chain EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON verdicts EXECUTE FUNCTION refuse_change();

-- The next two run before every request. Each sets its own scope, so that it is one round trip and not four.
CREATE FUNCTION valid_key(wanted text) RETURNS SETOF api_keys LANGUAGE plpgsql AS $$
DECLARE
    scope text := current_setting('amlhub.institution', true);
BEGIN
    PERFORM set_config('amlhub.institution', '*', true);
    RETURN QUERY SELECT * FROM api_keys
        WHERE digest = wanted AND revoked_at IS NULL AND (expires_at IS NULL OR expires_at > now());
    PERFORM set_config('amlhub.institution', coalesce(scope, ''), true);
END $$;

-- Each request moves `whole_at` on by `gap`, and is refused if that would put it more than `burst` ahead.
-- Returns how long to wait, or null if the request may go on. A refused request costs nothing.
CREATE FUNCTION spend_request(spender text, gap interval, burst interval) RETURNS interval LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('amlhub.institution', spender, true), set_config('synchronous_commit', 'off', true);
    INSERT INTO request_budgets AS b VALUES (spender, clock_timestamp() + gap)
    ON CONFLICT (institution) DO UPDATE SET whole_at = greatest(b.whole_at, clock_timestamp()) + gap
    WHERE b.whole_at + gap <= clock_timestamp() + burst;
    IF FOUND THEN
        RETURN NULL;
    END IF;
    RETURN (SELECT whole_at + gap - burst - clock_timestamp() FROM request_budgets WHERE institution = spender);
END $$;

-- Room in each page for a claim to rewrite a row in place, and a vacuum that keeps up with a queue of any size.
ALTER TABLE deliveries SET (fillfactor = 50, autovacuum_vacuum_scale_factor = 0.02);
-- Sealed values are compressed before they are encrypted; Postgres need not try again.
ALTER TABLE messages ALTER COLUMN body SET STORAGE EXTERNAL;
