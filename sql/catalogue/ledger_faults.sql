-- One row per sum of the ledger that is not what it should be, in words.
with due as (
    select
        run_id,
        account,
        line_item,
        sum(amount) as amount
    from line_items_versions
    group by run_id, account, line_item
),

postings as (
    select
        run_id,
        operating_day,
        stage,
        version
    from recorded_runs
    where
        status = 'published'
        and stage in (
            select stages.stage from declared_stages as stages
            where stages.posts
        )
),

-- After each version, the entries so far must add up to that version's line items.
billed as (
    select
        postings.run_id,
        ledger.account,
        ledger.line_item,
        sum(ledger.amount) as amount
    from postings
    inner join ledger
        on
            postings.operating_day = ledger.operating_day
            and postings.stage = ledger.stage
            and postings.run_id >= ledger.run_id
    group by postings.run_id, ledger.account, ledger.line_item
),

wrong_lines as (
    select
        coalesce(due.run_id, billed.run_id) as run_id,
        concat(
            'account ', coalesce(due.account, billed.account),
            ', line item ', coalesce(due.line_item, billed.line_item),
            ': the ledger adds up to ', coalesce(billed.amount, 0),
            ', but the settlement came to ', coalesce(due.amount, 0), '.'
        ) as fault
    from due
    full join billed
        on
            due.run_id = billed.run_id
            and due.account = billed.account
            and due.line_item = billed.line_item
    where coalesce(due.amount, 0) != coalesce(billed.amount, 0)
),

unbalanced as (
    select
        run_id,
        concat('the market sums to ', sum(amount), ', not to zero.') as fault
    from billed
    where
        run_id in (
            select rules.run_id from billing_rules_versions as rules
            where rules.scope = 'market'
        )
    group by run_id
    having sum(amount) != 0
),

faults as (
    select * from wrong_lines
    union all
    select * from unbalanced
)

select concat(postings.operating_day, ' version ', postings.version, ', ', faults.fault) as fault
from faults
inner join postings on faults.run_id = postings.run_id
union all
select concat('Ledger entry ', entry - 1, ' is missing.') as fault
from catalogue.main.ledger
qualify entry > 1 + lag(entry, 1, 0) over (order by entry)
order by fault
