"""A picture of the network, with each node's price at every time for the slider."""

from typing import Any

import numpy as np
import polars as pl

from twosettle_app.web import layout
from twosettle_app.web.blocks import Chart
from twosettle_app.web.charts import as_text
from twosettle_app.web.visit import StoredDay

MOST_BUSES = 1000
_MOST_LABELS = 40
# A participant's case may have no buses: its pnodes then stand in for them, in their zones.
_BUSES = """
    with priced as (select distinct pnode from lmps where market = $1 and start_utc = $2)
    select pnode, coalesce(buses.zone, directory.zone, 'No zone') as zone, latitude, longitude
    from priced
    left join input_buses as buses on pnode = bus
    left join (select pnode, min(zone) as zone from input_pnodes group by all) as directory
        using (pnode)
    where (bus is not null or not exists (from input_buses))
        and ($3::text is null or buses.zone = $3)
    order by pnode"""


def network_map(
    stored: StoredDay,
    market: str,
    part: str,
    times: pl.DataFrame,
    index: int,
    binding: pl.DataFrame,
    zone: str | None,
) -> Chart | None:
    buses = stored.frame(_BUSES, market, times["start_utc"][index], zone)
    if buses.is_empty():
        return None
    by_zone = buses.height > MOST_BUSES
    buses = buses.with_columns(node="zone" if by_zone else "pnode")
    nodes = buses.group_by("node").agg(pl.col("latitude", "longitude").mean()).sort("node")
    names = nodes["node"].to_list()
    number = {name: position for position, name in enumerate(names)}
    node_of = {pnode: number[node] for pnode, node in buses.select("pnode", "node").iter_rows()}
    ends = {
        branch: (node_of[start], node_of[end])
        for branch, start, end in stored.frame(
            "select branch, from_bus, to_bus from input_branches union all "
            "select 'DC line ' || line, from_bus, to_bus from input_dc_lines order by all"
        ).iter_rows()
        if start in node_of and end in node_of and node_of[start] != node_of[end]
    }
    edges = tuple(sorted(set(ends.values())))
    if nodes["latitude"].has_nulls() or nodes["longitude"].has_nulls():
        places, where = layout.computed(len(names), edges), "Places are computed, not geographic."
    else:
        places = layout.projected(nodes["latitude"].to_numpy(), nodes["longitude"].to_numpy())
        where = ""
    places = places.round(4)

    def address(name: str) -> str:
        asked = {"zone": name, "part": part} if by_zone else {"pnode": name}
        return stored.url("prices" if by_zone else "price", market=market, **asked)

    is_few = len(names) <= _MOST_LABELS
    marker: dict[str, Any] = {"line": {"color": "#18222d", "width": 0.8}}
    marker |= {"size": 26 if is_few else 14 if len(names) < 300 else 8}
    marker |= {"colorbar": {"thickness": 10, "outlinewidth": 0, "len": 0.8, "tickprefix": "$"}}
    dots = {"x": places[:, 0].tolist(), "y": places[:, 1].tolist(), "marker": marker}
    dots |= {"mode": "markers+text" if is_few else "markers", "textposition": "top center"}
    dots |= {"text": [as_text(name) for name in names], "cliponaxis": False}
    dots |= {"customdata": [address(name) for name in names]}
    dots |= {"hovertemplate": "%{text}: %{marker.color:$,.2f}<extra></extra>"}
    lines = {"mode": "lines", "hoverinfo": "skip"}
    data = [
        lines | _segments(places, edges) | {"line": {"color": "#c5ccd4", "width": 1}},
        lines | {"line": {"color": "#b02a22", "width": 4}},
        dots,
    ]
    axes = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}}
    facilities = dict(binding.group_by("start_utc").agg("facility").iter_rows())
    slider = {
        "index": index,
        "times": times["start"].to_list(),
        "values": _values(stored, market, part, buses, times, names),
        "binding": [
            _segments(places, [ends[name] for name in facilities.get(start, ()) if name in ends])
            for start in times["start_utc"]
        ],
    }
    note = "Each zone's mean, in $/MWh. Click one for its buses." if by_zone else "In $/MWh."
    note += "" if by_zone else " Click a pnode to explain its price."
    note += f" {'Red lines bind.' if edges else ''} {where}"
    title = "The network" if edges else "The zones" if by_zone else "The pnodes"
    return Chart(title, note, {"data": data, "layout": axes}, slider)


def _segments(places: layout.Places, edges: Any) -> dict[str, list[float | None]]:
    return {
        axis: [v for edge in edges for v in (*places[list(edge), column].tolist(), None)]
        for column, axis in enumerate("xy")
    }


def _values(
    stored: StoredDay,
    market: str,
    part: str,
    buses: pl.DataFrame,
    times: pl.DataFrame,
    names: list[str],
) -> list[list[float | None]]:
    """For each time, each node's price."""
    stored.db.register("drawn", buses.select("pnode", "node").to_arrow())
    sql = f"""select start_utc, node, round(avg({part}), 2) as value
        from lmps inner join drawn using (pnode) where market = ? group by all"""
    found = stored.frame(sql, market)
    values = np.full((times.height, len(names)), np.nan)
    rows = times["start_utc"].search_sorted(found["start_utc"]).to_numpy()
    columns = pl.Series(names).search_sorted(found["node"]).to_numpy()
    values[rows, columns] = found["value"].to_numpy()
    return pl.Series(values).arr.to_list().list.eval(pl.element().fill_nan(None)).to_list()
