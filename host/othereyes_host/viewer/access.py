"""Who may use the viewer: only this machine's browsers, and only from the viewer's own pages."""

import re

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

# Any port, because a tunnel may change it. Any other name could be a stranger's, rebound to loopback.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.ASCII | re.IGNORECASE)

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@web.middleware
async def _admit(request: web.Request, handler: Handler) -> web.StreamResponse:
    host = request.headers.get(hdrs.HOST, "")
    if not _OWN_HOST.fullmatch(host):
        raise web.HTTPForbidden(text="Open the viewer as 127.0.0.1 or localhost.\n")
    own_origin = f"{request.scheme}://{host}"
    if request.headers.get(hdrs.ORIGIN, own_origin).lower() != own_origin.lower():
        raise web.HTTPForbidden(text="Only the viewer's own page may use it.\n")
    return await handler(request)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)  # a report brings a policy of its own


def guard(app: web.Application) -> None:
    app.middlewares.append(_admit)
    app.on_response_prepare.append(_add_headers)
