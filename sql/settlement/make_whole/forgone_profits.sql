-- One row per hour and unit: its profit at the output that the LMP called for, less its profit as
-- instructed. No-load and start cost are in both profits, so they cancel.
select
    called.hour_utc as start_utc,
    called.unit,
    per(sum(
        (
            wide(called.called_mw - called.desired_mw) * called.lmp
            - offer_cost(at_called, called.called_mw) -- noqa: RF02
            + offer_cost(at_desired, called.desired_mw) -- noqa: RF02
        ) * cast(called.minutes as integer)
    ), 60) as forgone_profit
from called_outputs as called
inner join following as ran on called.hour_utc = ran.start_utc and called.unit = ran.unit
inner join offer_segments as at_called
    on
        at_called.market = 'rt' and called.unit = at_called.unit
        and called.offer_utc = at_called.offer_utc
        and called.called_mw > at_called.above_mw and called.called_mw <= at_called.to_mw
inner join offer_segments as at_desired
    on
        at_desired.market = 'rt' and called.unit = at_desired.unit
        and called.offer_utc = at_desired.offer_utc
        and called.desired_mw > at_desired.above_mw and called.desired_mw <= at_desired.to_mw
-- A unit that ignored its instruction and went where the LMP called was not held away.
where ran.follows or (ran.mwh > ran.desired_mwh) <> (called.called_mw > called.desired_mw)
group by called.hour_utc, called.unit
