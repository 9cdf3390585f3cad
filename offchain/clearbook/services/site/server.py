"""The site's HTTP server, which keeps other sites' pages out.

A page from anywhere can reach loopback. So a request is refused if its Host is not one of ours (which stops DNS
rebinding), if it comes from another origin, or if it posts anything but JSON (which a page must ask leave to send).
"""

import ipaddress
import re
from collections.abc import Callable, Collection, Iterable
from http import HTTPStatus

from aiohttp import web

from clearbook.services.http.limits import HttpLimits
from clearbook.services.http.server import HttpServer
from clearbook.services.site.parts import JSON, failure

LIMITS = HttpLimits(body_bytes=2**18, connections=800)

_HOST = re.compile(r"([a-z0-9.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?")


class SiteServer(HttpServer):
    def __init__(
        self,
        routes: Iterable[web.AbstractRouteDef],
        *,
        host: str,
        port: int,
        names: Collection[str],
        on_fault: Callable[[str], None],
    ) -> None:
        """`names` are the host names by which others reach it."""
        self._names = {"localhost", *(name.lower() for name in names)}
        super().__init__(routes, host=host, port=port, limits=LIMITS, on_fault=on_fault)

    def check(self, request: web.BaseRequest) -> web.Response | None:
        host = ",".join(request.headers.getall("Host", [])).strip().lower()
        if not (parts := _HOST.fullmatch(host)) or not (parts[1] in self._names or _is_ip_address(parts[1])):
            return self.error(HTTPStatus.FORBIDDEN, "this server does not go by that name; add it with --allow-host")
        origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site", "none")
        is_foreign = origin not in (None, f"http://{host}", f"https://{host}") or site not in ("none", "same-origin")
        if is_foreign and (request.method, request.path) != ("GET", "/"):  # Anyone may link to the page.
            return self.error(HTTPStatus.FORBIDDEN, "this server takes no requests from other sites' pages")
        if request.method == "POST" and request.content_type != JSON:
            return self.error(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"Content-Type must be {JSON}")
        return super().check(request)

    def error(self, status: HTTPStatus, text: str | None = None) -> web.Response:
        return failure(status, text or status.phrase)


def _is_ip_address(name: str) -> bool:
    """No DNS answer can turn one of these into another site's origin."""
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True
