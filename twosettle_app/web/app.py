"""Turns a request into a page, a table's download or one of three fixed files."""

import logging
import re
from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from twosettle import __version__, reports
from twosettle.errors import InputError, TwosettleError
from twosettle.explain import model
from twosettle.reports import formats
from twosettle.store import Workspace
from twosettle.text import count
from twosettle_app.web.blocks import Notice, Page
from twosettle_app.web.grid import Grid
from twosettle_app.web.pages import PAGES
from twosettle_app.web.visit import NotFoundError, Visit, url

_log = logging.getLogger(__name__)
_HERE = Path(__file__).parent
_HEADERS = {
    # Plotly writes its own styles into the page. No script is ever inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_MEDIA_TYPES = {
    "css": "text/css",
    "js": "text/javascript",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def build_app(folder: Path) -> Starlette:
    def page_route(name: str, build: Callable[[Visit], Page]) -> Route:
        return Route(f"/{name}", lambda request: _answer(_visit(folder, request), build))

    def not_found(request: Request, _: Exception) -> Response:
        return _problem(_visit(folder, request), 404, "There is no such page.")

    routes = [page_route(name, build) for name, build in PAGES.items()]
    routes += [Route(f"/static/{name}", partial(_asset, name)) for name in _assets()]
    # A page on another site can point its own name at 127.0.0.1, but not change the Host.
    hosts = Middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])
    app = Starlette(routes=routes, middleware=[hosts], exception_handlers={404: not_found})
    app.router.redirect_slashes = False
    return app


def _visit(folder: Path, request: Request) -> Visit:
    workspace = Workspace(folder, read_only=True)
    return Visit(workspace, request.url.path.lstrip("/"), dict(request.query_params))


def _answer(visit: Visit, build: Callable[[Visit], Page]) -> Response:
    try:
        page = build(visit)
        if wanted := visit.query.get("download"):
            return _download(visit, page, wanted)
        return _html(visit, page)
    except (NotFoundError, InputError) as error:
        return _problem(visit, 404, str(error))
    except TwosettleError as error:
        return _problem(visit, 503, str(error))
    except Exception as error:
        _log.exception("The page /%s failed", visit.page)
        hint = "`twosettle verify` tells whether the workspace is whole."
        return _problem(visit, 500, f"{type(error).__name__}: {error}\n{hint}")


def _html(visit: Visit, page: Page, status: int = 200) -> Response:
    text = _templates().get_template("page.html").render(visit=visit, page=page)
    return HTMLResponse(text, status, _HEADERS)


def _problem(visit: Visit, status: int, text: str) -> Response:
    title = "Not found" if status == 404 else "The workspace cannot be read"
    return _html(visit, Page(title, [Notice("warn", text)]), status)


def _download(visit: Visit, page: Page, name: str) -> Response:
    key, _, kind = name.rpartition(".")
    grid = next((b for b in page.blocks if isinstance(b, Grid) and b.key == key), None)
    if grid is None or kind not in ("csv", "xlsx"):
        raise NotFoundError("This page has no such table.")
    content = grid.as_csv(visit) if kind == "csv" else grid.as_xlsx(visit)
    headers = _HEADERS | {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[kind])


def _assets() -> dict[str, list[Path]]:
    plotly = find_spec("plotly")  # found, never imported: only its script is used
    assert plotly and plotly.origin
    audit = Path(reports.__file__).with_name("templates")
    return {
        "workbench.css": [audit / "page.css", audit / "audit.css", _HERE / "static/workbench.css"],
        "workbench.js": [_HERE / "static/workbench.js"],
        "plotly.js": [Path(plotly.origin).with_name("package_data") / "plotly.min.js"],
    }


def _asset(name: str, _: Request) -> Response:
    content = b"\n".join(path.read_bytes() for path in _assets()[name])
    headers = _HEADERS | {"Cache-Control": "max-age=3600"}
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[name.rpartition(".")[2]])


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(url=url, version=__version__)
    environment.filters.update(
        counted=count,
        exact=lambda amount: model.dollars(amount).replace("-", formats.MINUS),
        arithmetic=lambda text: re.sub(r"(?<=[ (])-(?=[ \d(])", formats.MINUS, text).replace(
            " x ", " \N{MULTIPLICATION SIGN} "
        ),
        kind=lambda block: type(block).__name__,
    )
    return environment
