-- Whatever changes the supervisor's figures notes so in a table of changes. Those are only appended to, so no writer
-- waits for another.

-- A vendor may have decided before the hub heard of the alert.
CREATE FUNCTION waited_ms(arrived timestamptz, decided timestamptz) RETURNS bigint LANGUAGE sql IMMUTABLE AS $$
    SELECT CAST(1000 * greatest(0, date_part('epoch', decided - arrived)) AS bigint)
$$;

-- Each class of waits ends 4% above its start, and the first ones are less than a second wide.
CREATE FUNCTION wait_class(ms bigint) RETURNS integer LANGUAGE sql IMMUTABLE AS $$
    SELECT CAST(floor(25 * ln(1 + CAST(ms AS float8) / 20000)) AS integer)
$$;

CREATE FUNCTION minute_of(moment timestamptz) RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT 60 * CAST(floor(date_part('epoch', moment) / 60) AS bigint)
$$;

CREATE FUNCTION note_new_alerts() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO alert_sum_changes
    SELECT minute_of(created_at), institution, source, coalesce(typology, ''), coalesce(outcome, ''),
        wait_class(waited_ms(created_at, decided_at)), count(*), sum(waited_ms(created_at, decided_at))
    FROM written WHERE routing <> 'shadow' GROUP BY 1, 2, 3, 4, 5, 6;
    RETURN NULL;
END $$;

CREATE FUNCTION note_changed_alerts() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    WITH differences AS MATERIALIZED (
        SELECT id, institution, source, created_at, typology, outcome, decided_at, superseded, sum(sign) AS sign
        FROM (SELECT *, -1 AS sign FROM replaced UNION ALL SELECT *, 1 FROM written) both_versions
        WHERE routing <> 'shadow' GROUP BY 1, 2, 3, 4, 5, 6, 7, 8 HAVING sum(sign) <> 0
    ), of_accounts AS (
        INSERT INTO account_sum_changes SELECT f.account, a.institution, f.number, a.sign, a.outcome, a.created_at
        FROM differences a, LATERAL (SELECT * FROM account_flags WHERE alert_id = a.id OFFSET 0) f
        WHERE NOT a.superseded
    ), of_cases AS (
        INSERT INTO open_case_changes SELECT DISTINCT m.case_id, m.institution
        FROM differences a, LATERAL (SELECT * FROM case_alerts WHERE alert_id = a.id OFFSET 0) m
        WHERE a.typology IS NOT NULL
    )
    INSERT INTO alert_sum_changes
    SELECT minute_of(created_at), institution, source, coalesce(typology, ''), coalesce(outcome, ''),
        wait_class(waited_ms(created_at, decided_at)), sum(sign), sum(sign * waited_ms(created_at, decided_at))
    FROM differences GROUP BY 1, 2, 3, 4, 5, 6;
    RETURN NULL;
END $$;

CREATE FUNCTION note_flags() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO account_sum_changes
    SELECT f.account, f.institution, f.number, CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END, a.outcome, a.created_at
    FROM written f, LATERAL (SELECT * FROM alerts WHERE id = f.alert_id OFFSET 0) a
    WHERE a.routing <> 'shadow' AND NOT a.superseded;
    RETURN NULL;
END $$;

CREATE FUNCTION note_case() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO open_case_changes VALUES (NEW.id, NEW.institution);
    RETURN NULL;
END $$;

CREATE FUNCTION note_new_cases() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO open_case_changes SELECT id, institution FROM written
    UNION ALL SELECT follows, institution FROM written WHERE subject_source IS NOT NULL;
    RETURN NULL;
END $$;

CREATE FUNCTION note_members() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO open_case_changes SELECT DISTINCT case_id, institution FROM written;
    RETURN NULL;
END $$;

CREATE TRIGGER noted_insert AFTER INSERT ON alerts REFERENCING NEW TABLE written EXECUTE FUNCTION note_new_alerts();
CREATE TRIGGER noted_update AFTER UPDATE ON alerts REFERENCING OLD TABLE replaced NEW TABLE written
    EXECUTE FUNCTION note_changed_alerts();
CREATE TRIGGER noted_insert AFTER INSERT ON account_flags REFERENCING NEW TABLE written EXECUTE FUNCTION note_flags();
CREATE TRIGGER noted_delete AFTER DELETE ON account_flags REFERENCING OLD TABLE written EXECUTE FUNCTION note_flags();
CREATE TRIGGER noted_insert AFTER INSERT ON cases REFERENCING NEW TABLE written EXECUTE FUNCTION note_new_cases();
CREATE TRIGGER noted_update AFTER UPDATE OF state, created_at ON cases FOR EACH ROW WHEN (
    (OLD.state IN ('opening', 'open', 'reopened'), OLD.created_at)
    <> (NEW.state IN ('opening', 'open', 'reopened'), NEW.created_at)
) EXECUTE FUNCTION note_case();
CREATE TRIGGER noted_insert AFTER INSERT ON case_alerts REFERENCING NEW TABLE written EXECUTE FUNCTION note_members();
CREATE TRIGGER noted_delete AFTER DELETE ON case_alerts REFERENCING OLD TABLE written EXECUTE FUNCTION note_members();

-- What is there already. Accounts are flagged when the links are built.
INSERT INTO alert_sum_changes
SELECT minute_of(created_at), institution, source, coalesce(typology, ''), coalesce(outcome, ''),
    wait_class(waited_ms(created_at, decided_at)), count(*), sum(waited_ms(created_at, decided_at))
FROM alerts WHERE routing <> 'shadow' GROUP BY 1, 2, 3, 4, 5, 6;
INSERT INTO open_case_changes SELECT id, institution FROM cases WHERE state IN ('opening', 'open', 'reopened');
