"""The example's stand-in for Data Miner 2, with a record of its calls and faults to order."""

from importlib import import_module
from urllib.parse import parse_qsl, urlsplit

_example = import_module("examples.retailer-with-battery.data_miner")
directory_row, price_row, times = _example.directory_row, _example.price_row, _example.times
KEY = "5ecret-0123456789abcdef"


class DataMiner(_example.DataMiner):
    """Each of `faults` takes one call. It turns a status and a body into what is really sent:
    a status, a body and headers. `None` lets a call pass."""

    def __init__(self, feeds):
        super().__init__(feeds, KEY)
        self.faults, self.calls, self.bodies = [], [], []

    def respond(self, request):
        status, body = self.answer(request.path, request.headers["Ocp-Apim-Subscription-Key"])
        fault = self.faults.pop(0) if self.faults else None
        status, body, headers = fault(status, body) if fault else (status, body, {})
        path, query = urlsplit(request.path)[2:4]
        self.calls.append({"feed": path.split("/")[-1], "status": status, **dict(parse_qsl(query))})
        self.bodies.append(body)
        request.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            request.send_header(name, str(value))
        request.end_headers()
        request.wfile.write(body)
