"""Calls Data Miner 2: the key, the rate limit, retries and paging."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import httpx

from twosettle import __version__, clock
from twosettle.errors import InputError, TwosettleError

KEY_VARIABLE, URL_VARIABLE = "PJM_API_KEY", "PJM_API_URL"
_ADDRESS = "https://api.pjm.com/api/v1"
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_PAGE_ROWS = 50_000
_MEMBER_CALLS, _OTHERS_CALLS = 600, 6  # in any minute
_MINUTE_S = 61  # with a second in hand
_WAITS_S = (1, 2, 4, 8, 16)
_RATE_WAITS_S = (2, 5, 15, 40, 61, 61)
_log = logging.getLogger(__name__)
Item = dict[str, Any]


class RejectedError(TwosettleError):
    """The service will not answer this request, though it may answer others."""


@dataclass(frozen=True)
class Page:
    content: bytes  # as it came
    items: list[Item]
    total_rows: int


def parse_page(content: bytes) -> Page:
    """Raises `ValueError` for anything but a page of rows. Numbers stay as they were written."""
    reply = json.loads(content, parse_float=str)
    if not isinstance(reply, dict) or not isinstance(reply.get("totalRows"), int):
        raise ValueError("it has no totalRows")
    items = reply.get("items") or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise ValueError("its items are not rows")
    return Page(content, items, reply["totalRows"])


@contextmanager
def connect() -> Iterator["Service"]:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not key:
        raise InputError(f"{KEY_VARIABLE} is not set. Set it to your Data Miner 2 key.")
    if not (key.isascii() and key.isprintable()):
        raise InputError(f"{KEY_VARIABLE} holds a character that no key has. Copy it again.")
    address = _address()
    headers = {"Ocp-Apim-Subscription-Key": key, "User-Agent": f"twosettle/{__version__}"}
    with httpx.Client(
        base_url=address,
        headers=headers,
        timeout=httpx.Timeout(120, connect=20),
        follow_redirects=False,
        trust_env=address.host not in _LOOPBACK,  # a proxy would read plain HTTP
    ) as client:
        yield Service(client, key)


def _address() -> httpx.URL:
    try:
        address = httpx.URL(os.environ.get(URL_VARIABLE, "").strip() or _ADDRESS)
    except httpx.InvalidURL:
        address = httpx.URL()
    is_private = address.scheme == "http" and address.host in _LOOPBACK
    if not address.host or not (address.scheme == "https" or is_private):
        raise InputError(
            f"{URL_VARIABLE} must be like {_ADDRESS}. Plain http would show the key to others, "
            "so it is allowed only on this machine."
        )
    return address


class Service:
    def __init__(self, client: httpx.Client, key: str) -> None:
        self._client, self._key, self._host = client, key, client.base_url.host
        self._calls_a_minute = _MEMBER_CALLS  # until the service says otherwise
        self._calls_utc: list[datetime] = []

    def pages(self, feed: str, parameters: dict[str, str]) -> Iterator[Page]:
        """Rows are asked for by number. A reply's links are never followed: they carry no trust."""
        count = 0
        while True:
            paging = {"startRow": str(count + 1), "rowCount": str(_PAGE_ROWS)}
            page = self._page(feed, parameters | paging)
            if not page.items:
                return
            yield page
            count += len(page.items)
            if count >= page.total_rows:
                return

    def _page(self, feed: str, parameters: dict[str, str]) -> Page:
        waits, rate_waits = iter(_WAITS_S), iter(_RATE_WAITS_S)
        while True:
            self._keep_to_the_rate()
            try:
                reply = self._client.get(feed, params=parameters)
                if reply.status_code != 429:
                    self._calls_utc.append(clock.now_utc())
                    return self._read(feed, reply, int(parameters["startRow"]))
                self._calls_a_minute = _OTHERS_CALLS
                trouble, wait_s = "too many calls", next(rate_waits, None)
            except (httpx.RequestError, ValueError) as error:
                trouble = self._without_key(str(error) or type(error).__name__).rstrip(".")
                wait_s = next(waits, None)
            if wait_s is None:
                raise TwosettleError(
                    f"{self._host} keeps failing on {feed}: {trouble}. "
                    "What was downloaded stands; fetch again to go on."
                )
            _log.info("%s: %s. Trying again in %d s.", feed, trouble, wait_s)
            clock.sleep(wait_s)

    def _keep_to_the_rate(self) -> None:
        if len(self._calls_utc) >= self._calls_a_minute:
            since = clock.now_utc() - self._calls_utc[-self._calls_a_minute]
            if (wait_s := min(_MINUTE_S - since.total_seconds(), _MINUTE_S)) > 0:
                _log.log(
                    logging.INFO if wait_s > 5 else logging.DEBUG,
                    f"Waiting {wait_s:.0f} s, to keep to {self._calls_a_minute} calls a minute.",
                )
                clock.sleep(wait_s)

    def _read(self, feed: str, reply: httpx.Response, first_row: int) -> Page:
        """Raises `ValueError` where another try may do better."""
        status = reply.status_code
        if status in (401, 403):
            raise InputError(f"{self._host} refused the key ({status}). Check {KEY_VARIABLE}.")
        if 300 <= status < 400:
            raise TwosettleError(
                f"{self._host} redirects {feed}. The key goes to no other address, so the redirect "
                f"was not followed. If the service has moved, set {URL_VARIABLE}."
            )
        if status >= 500 or status == 408:
            raise ValueError(f"status {status}")
        if (errors := self._errors(reply.content)) or status >= 400:
            hint = f" Check {URL_VARIABLE}, which includes any /api/v1." if status == 404 else ""
            reason = errors or f"status {status}"
            raise RejectedError(f"{self._host} rejected a request for {feed}: {reason}.{hint}")
        try:
            page = parse_page(reply.content)
        except ValueError:
            raise ValueError("the reply is not a whole page of rows") from None
        if not page.items and page.total_rows >= first_row:
            raise ValueError("the reply is empty, though it counts more rows")
        return self._storable(page)

    def _errors(self, content: bytes) -> str:
        try:
            errors = json.loads(content)["errors"] if b'"errors"' in content else None
        except (ValueError, KeyError, TypeError):
            return ""
        listed = errors if isinstance(errors, list) else [errors] * bool(errors)
        texts = (each.get("message", each) if isinstance(each, dict) else each for each in listed)
        text = self._without_key("; ".join(str(text).rstrip(".") for text in texts))
        return "".join(filter(str.isprintable, text))[:500]

    def _without_key(self, text: str) -> str:
        return text.replace(self._key, "***")

    def _storable(self, page: Page) -> Page:
        """The one edit ever made: a key that the reply repeats, as in a link, is blotted out."""
        if self._key.encode() not in page.content:
            return page
        try:
            blotted = parse_page(page.content.replace(self._key.encode(), b"***"))
        except ValueError:
            return page  # so short a key that it occurs by chance
        return blotted if blotted.items == page.items else page
