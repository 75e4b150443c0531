-- The first schema. Rows are only ever inserted. Every row carries the run_id of the link in
-- `chain` that seals it: a run, a waiver or the close of a month.

create table chain (
    run_id integer not null,
    recorded_utc timestamp not null,
    digests varchar not null,
    previous_hash varchar not null,
    hash varchar not null
);

create table runs (
    run_id integer not null,
    operating_day date not null,
    stage varchar not null,
    status varchar not null,
    version integer,
    through_utc timestamp,
    identity varchar not null,
    parts varchar not null,
    reason varchar not null,
    message varchar,
    run_by varchar not null,
    engine_version varchar not null,
    libraries varchar not null,
    settings varchar not null,
    flow_run varchar,
    started_utc timestamp not null,
    recorded_utc timestamp not null
);

create table run_sources (
    run_id integer not null,
    table_name varchar not null,
    path varchar not null,
    sha256 varchar not null,
    size_bytes bigint not null
);

create table run_files (
    run_id integer not null,
    role varchar not null,
    table_name varchar not null,
    path varchar not null,
    sha256 varchar not null,
    row_count bigint not null,
    source_run_id integer
);

create table run_checks (
    run_id integer not null,
    check_name varchar not null,
    phase varchar not null,
    description varchar not null,
    severity varchar not null,
    passed boolean not null,
    waived boolean not null,
    failures bigint not null
);

create table run_findings (
    run_id integer not null,
    origin varchar not null,
    position integer not null,
    check_name varchar not null,
    severity varchar not null,
    message varchar not null,
    remedy varchar not null,
    source_file varchar,
    source_row bigint,
    column_name varchar,
    start_utc timestamp,
    account varchar
);

create table ledger (
    entry bigint not null,
    run_id integer not null,
    operating_day date not null,
    stage varchar not null,
    version integer not null,
    account varchar not null,
    line_item integer not null,
    amount decimal(18, 2) not null,
    statement_month date not null,
    adjustment boolean not null,
    posted_utc timestamp not null
);

create table waivers (
    run_id integer not null,
    operating_day date not null,
    check_name varchar not null,
    reason varchar not null,
    waived_by varchar not null,
    recorded_utc timestamp not null
);

create table closed_months (
    run_id integer not null,
    month date not null,
    closed_by varchar not null,
    recorded_utc timestamp not null
);
