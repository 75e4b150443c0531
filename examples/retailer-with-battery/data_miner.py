"""A stand-in for PJM's Data Miner 2 on this machine, as docs/fetch.md describes the service."""

import json
import random
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
ARCHIVED_AFTER_DAYS = {"da_hrl_lmps": 731, "rt_hrl_lmps": 731, "rt_fivemin_hrl_lmps": 186}
Row = dict[str, Any]


def times(start_utc: datetime) -> Row:
    local = start_utc.replace(tzinfo=UTC).astimezone(EASTERN).replace(tzinfo=None)
    return {
        "datetime_beginning_utc": start_utc.isoformat(),
        "datetime_beginning_ept": local.isoformat(timespec="milliseconds"),
    }


def price_row(market: str, start_utc: datetime, node: Row, *parts: Any, version: int = 1) -> Row:
    """`parts` are energy, congestion and loss. `node` is a row of the directory."""
    names = ("system_energy_price", "congestion_price", "marginal_loss_price", "total_lmp")
    prices = zip(names, (*parts, sum(parts)), strict=True)
    return {
        **times(start_utc),
        "pnode_id": node["pnode_id"],
        "pnode_name": node["pnode_name"][:14],
        "type": node["pnode_subtype"],
        "zone": node["zone"],
        **{f"{name}_{market}": float(price) for name, price in prices},
        "row_is_current": True,
        "version_nbr": version,
    }


def directory_row(pnode: int, name: str, subtype: str, zone: str | None = None) -> Row:
    kind = "BUS" if subtype in ("GEN", "LOAD") else "AGGREGATE"
    return {
        "pnode_id": pnode,
        "pnode_name": name,
        "pnode_type": kind,
        "pnode_subtype": subtype,
        "zone": zone,
        "termination_date": "9999-12-31T00:00:00",
    }


class DataMiner:
    """Serves `feeds` while it is entered."""

    def __init__(self, feeds: dict[str, list[Row]], key: str) -> None:
        self.feeds, self.key = feeds, key
        self.page_rows, self.calls_a_minute, self.clock = 50_000, 600, time.time
        self.is_shuffled = False  # whether an order that was not asked for changes between calls
        self._accepted: list[float] = []
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                service.respond(self)

            def log_message(self, *_: Any) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/api/v1"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def respond(self, request: BaseHTTPRequestHandler) -> None:
        status, body = self.answer(request.path, request.headers["Ocp-Apim-Subscription-Key"])
        request.send_response(status)
        request.send_header("Content-Length", str(len(body)))
        request.end_headers()
        request.wfile.write(body)

    def answer(self, address: str, key: str | None) -> tuple[int, bytes]:
        path, query = urlsplit(address)[2:4]
        feed, asked = path.removeprefix("/api/v1/"), dict(parse_qsl(query))
        if key != self.key or "/" in feed:
            return 401 if key != self.key else 404, b"{}"
        if sum(self.clock() - then < 60 for then in self._accepted) >= self.calls_a_minute:
            return 429, b"{}"
        self._accepted.append(self.clock())
        if fault := self._fault(feed, asked):
            return 400, json.dumps({"errors": [{"field": "request", "message": fault}]}).encode()
        rows, first = self._rows(feed, asked), int(asked["startRow"]) - 1
        end = first + min(int(asked["rowCount"]), self.page_rows)
        following = f"{self.url}/{feed}?{urlencode(asked | {'startRow': end + 1})}"
        links = [{"rel": "next", "href": following}] * (end < len(rows))
        reply = {"links": links, "items": rows[first:end], "totalRows": len(rows)}
        return 200, json.dumps(reply).encode()

    def _fault(self, feed: str, asked: dict[str, str]) -> str | None:
        if not 1 <= int(asked["rowCount"]) <= 50_000 or int(asked["startRow"]) < 1:
            return "The page is out of range."
        if feed == "pnode":
            return None
        first, last = _period(asked)
        if last - first > timedelta(days=366):
            return "The period is too long."
        now = datetime.fromtimestamp(self.clock(), EASTERN).replace(tzinfo=None)
        cutoff = now - timedelta(days=ARCHIVED_AFTER_DAYS.get(feed, 100_000))
        if first >= cutoff:
            return None
        if last >= cutoff:
            return "The period spans the start of the archive."
        barred = {"pnode_id", "sort", "order", *["type"] * ("fivemin" in feed)} & asked.keys()
        years = {end.replace(tzinfo=EASTERN).astimezone(UTC).year for end in (first, last)}
        if barred or len(years) > 1:
            return "The archive takes no such filter, and one year at a time."
        return None

    def _rows(self, feed: str, asked: dict[str, str]) -> list[Row]:
        rows = list(self.feeds.get(feed, []))
        if feed != "pnode":
            first, last = (end.isoformat(timespec="milliseconds") for end in _period(asked))
            rows = [row for row in rows if first <= row["datetime_beginning_ept"] <= last]
        for name in {"pnode_id", "type", "row_is_current"} & asked.keys():
            if (values := asked[name].lower().split(";")) != ["all"]:
                rows = [row for row in rows if str(row[name]).lower() in values]
        if self.is_shuffled:
            random.Random(len(self._accepted)).shuffle(rows)
        if "sort" in asked and "order" in asked:
            rows.sort(key=lambda row: row[asked["sort"]], reverse=asked["order"].lower() == "desc")
        return rows


def _period(asked: dict[str, str]) -> list[datetime]:
    ends = asked["datetime_beginning_ept"].split("to")
    return [datetime.strptime(end, "%m/%d/%Y %H:%M") for end in ends]
