"""Lets only this computer's own page through.

Any web site that is open in the same browser can send requests to a local port, and can point a
name of its own at it. Such requests carry another origin, or another host.
"""

from collections.abc import Mapping

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from experiments.exploring.uploads import MOST_BYTES

# An upload comes in an envelope of a few hundred bytes.
_LARGEST_REQUEST = MOST_BYTES + 10_000
# The page loads nothing from elsewhere, and no other page may frame it. Vue needs the eval.
_POLICY = (
    "default-src 'self' data: blob:; script-src 'self' data: 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; form-action 'none'"
)


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self._hosts = app, {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Content-Security-Policy"], headers["Referrer-Policy"] = (
                    _POLICY,
                    "same-origin",
                )
            await send(message)

        if scope["type"] == "lifespan" or not (refusal := self._refusal(Headers(scope=scope))):
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(*refusal)(scope, receive, send)

    def _refusal(self, headers: Mapping[str, str]) -> tuple[str, int] | None:
        host = headers.get("host", "")
        if host not in self._hosts:
            return "qmux answers only at the address that it has printed.", 403
        is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        is_a_link = headers.get("sec-fetch-dest") == "document"
        if headers.get("origin", f"http://{host}") != f"http://{host}" or (
            is_foreign and not is_a_link
        ):
            return "qmux answers only its own page.", 403
        if (
            "transfer-encoding" in headers
            or int(headers.get("content-length", 0)) > _LARGEST_REQUEST
        ):
            return f"An upload must state its size, which is at most {MOST_BYTES // 10**6} MB.", 413
        return None
