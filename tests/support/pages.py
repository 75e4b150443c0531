"""Reads the workbench's pages over HTTP."""

import csv
import io
from collections import Counter, deque
from contextlib import contextmanager
from html.parser import HTMLParser
from urllib.parse import parse_qs, urlsplit

import httpx

from twosettle_app.web import running


class Shown(HTMLParser):
    """A page's text, tags and links."""

    def __init__(self, reply):
        super().__init__()
        self.status, self.text, self.tags, self.links = reply.status_code, "", Counter(), []
        self.feed(reply.text)

    def handle_starttag(self, tag, attrs):
        self.tags[tag] += 1
        if tag == "a":
            self.links.append(dict(attrs)["href"].partition("#")[0])

    def handle_data(self, data):
        self.text += data.replace("\N{MINUS SIGN}", "-")


class Site(httpx.Client):
    def page(self, path, **query):
        return Shown(self.get(path, params=query or None))

    def table(self, path, name, **query):
        """A table's rows, from its CSV download."""
        reply = self.get(path, params=query | {"download": f"{name}.csv"})
        assert reply.status_code == 200, Shown(reply).text
        return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))

    def crawl(self, each=1):
        """Follows `each` links of every form from the calendar, and gives their pages."""
        waiting, seen, forms, pages = deque(["/"]), {"/"}, Counter(), {}
        while waiting:
            pages[address] = page = self.page(address := waiting.popleft())
            for link in filter(None, page.links):
                parts = urlsplit(link)
                query = parse_qs(parts.query)
                form = (parts.path, *sorted(query.keys() - {"version", "time", "month"}))
                is_table_state = any("." in name or name == "download" for name in query)
                if link not in seen and forms[form] < each and not is_table_state:
                    seen.add(link)
                    forms[form] += 1
                    waiting.append(link)
        return pages


@contextmanager
def site_of(folder):
    with running(folder) as address, Site(base_url=address, trust_env=False, timeout=300) as site:
        yield site
