-- One row per version of real-time pricing and interval whose posted prices it changed.
select
    start_utc,
    version,
    count(*) as prices,
    first(subject order by abs(corrected - posted) desc, subject asc) as pnode,
    first(posted order by abs(corrected - posted) desc, subject asc) as posted,
    first(corrected order by abs(corrected - posted) desc, subject asc) as corrected
from corrected_postings
where figure = 'lmp'
group by start_utc, version
order by start_utc, version
