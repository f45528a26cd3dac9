"""Keeps other sites from using the server through the user's browser, and the page from reaching other sites."""

from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.status import WS_1008_POLICY_VIOLATION
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)


def guarded(app: ASGIApp, port: int) -> ASGIApp:
    """The application, behind a check that each request comes from its own page.

    A site that points its own name at 127.0.0.1 shows by a foreign Host header, and any other site by a foreign Origin.
    """
    hosts = {name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    def is_local(headers: Headers) -> bool:
        host = headers.get("host", "").lower()
        return host in hosts and all(origin == f"http://{host}" for origin in headers.getlist("origin"))

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update({"Content-Security-Policy": POLICY, "Cache-Control": "no-cache"})
            await send(message)

        if scope["type"] == "lifespan" or is_local(Headers(scope=scope)):
            await app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await WebSocketClose(WS_1008_POLICY_VIOLATION)(scope, receive, send)
        else:
            refusal = PlainTextResponse(f"The explorer answers only at http://127.0.0.1:{port}/", HTTPStatus.FORBIDDEN)
            await refusal(scope, receive, send)

    return guard
