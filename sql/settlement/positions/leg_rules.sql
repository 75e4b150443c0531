-- Where each kind of quantity withdraws (1) and injects (-1), and who is charged for it.
-- An explicit charge, MW x (sink - source), is a withdrawal at the sink and an injection at the
-- source. With its implicit charge, an import earns its source's price and an export pays
-- its sink's.
select
    rules.kind,
    rules.party,
    rules.place,
    rules.charge,
    rules.direction
from (
    values
    ('generation', 'holder', 'sink', 'implicit', -1),
    ('load', 'holder', 'sink', 'implicit', 1),
    ('inc', 'holder', 'sink', 'implicit', -1),
    ('dec', 'holder', 'sink', 'implicit', 1),
    ('utc', 'holder', 'sink', 'explicit', 1),
    ('utc', 'holder', 'source', 'explicit', -1),
    ('import', 'holder', 'sink', 'implicit', -1),
    ('import', 'holder', 'sink', 'explicit', 1),
    ('import', 'holder', 'source', 'explicit', -1),
    ('export', 'holder', 'source', 'implicit', 1),
    ('export', 'holder', 'sink', 'explicit', 1),
    ('export', 'holder', 'source', 'explicit', -1),
    ('wheel', 'holder', 'sink', 'explicit', 1),
    ('wheel', 'holder', 'source', 'explicit', -1),
    ('bilateral', 'seller', 'source', 'implicit', 1),
    ('bilateral', 'holder', 'sink', 'implicit', -1),
    ('bilateral', 'holder', 'sink', 'explicit', 1),
    ('bilateral', 'holder', 'source', 'explicit', -1),
    ('dc_line', 'holder', 'sink', 'explicit', 1),
    ('response', 'holder', 'sink', 'response', -1)
) as rules (kind, party, place, charge, direction)
