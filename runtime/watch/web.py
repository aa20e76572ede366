"""The live page, the data that it asks for, and /metrics."""

import logging
import os
import re
import socket
from hashlib import sha256
from hmac import compare_digest
from urllib.parse import urlsplit

from flask import Flask, Response, jsonify, redirect, request
from flask.typing import ResponseReturnValue
from prometheus_client import generate_latest
from waitress.server import create_server

from ...configs.errors import InputError
from ...edge.mqtt.broker_address import is_loopback
from .listening import TOKEN_VARIABLE, web_token
from .metrics import RunCollector
from .page import build_page
from .selection import Selection
from .source import Source

_MAX_PAGE_ROWS = 200
# prometheus-client has a name for this only from 0.23 on, where its "latest" became another format.
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def serve(source: Source, listener: socket.socket) -> None:
    """Until Ctrl-C. On a busy machine the run comes first."""
    os.nice(10)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    create_server(build_app(source, web_token()), sockets=[listener]).run()


def build_app(source: Source, token: str | None) -> Flask:
    app, page = Flask(__name__, static_folder=None), build_page()
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.before_request(lambda: _check_host() if token is None else _check_token(token))

    @app.get("/")
    def index() -> str:
        return page

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(RunCollector(source)), content_type=_METRICS_TYPE)

    @app.get("/data/overview")
    def overview() -> Response:
        now = source.overview()
        return jsonify(overview=now and now.model_dump(), caveat=source.caveat)

    @app.get("/data/round")
    def round_view() -> Response:
        view = source.round(_number("round") or 0, _number("region"))
        return Response(view.model_dump_json() if view else "null", mimetype="application/json")

    @app.get("/data/streets")
    def streets() -> Response:
        return jsonify(source.streets())

    @app.get("/data/messages")
    def messages() -> Response:
        actor, kind, stage = (request.args.get(name) or None for name in ("actor", "kind", "stage"))
        regions = tuple(int(own) for own in re.findall(r"\d{1,9}", request.args.get("regions", ""))) or None
        selection = Selection(
            _number("round"), actor, kind, stage, _number("user"), _number("timeslot"), regions
        )
        size = min(_number("size") or 1, _MAX_PAGE_ROWS)
        count, rows = source.page(selection, _number("offset") or 0, size)
        return jsonify(count=count, rows=rows)

    @app.errorhandler(InputError)
    def unreadable(error: InputError) -> Response:
        return _refusal(503, str(error))

    @app.after_request
    def keep_private(response: Response) -> Response:
        response.headers.update(
            {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY"}
        )
        return response

    return app


def _number(name: str) -> int | None:
    value = request.args.get(name, type=int)
    return None if value is None else max(0, min(value, 2**62))


def _check_host() -> Response | None:
    """A foreign site can point its own name at loopback, and so reach us through the user's browser."""
    if is_loopback(urlsplit(f"//{request.host}").hostname):
        return None
    return _refusal(403, f"Use this server by its loopback address, or set {TOKEN_VARIABLE}.")


def _check_token(token: str) -> ResponseReturnValue | None:
    # Browsers share cookies between the ports of a host, so each token has a cookie of its own.
    cookie = f"fusion-{sha256(token.encode()).hexdigest()[:6]}"
    bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
    in_link = request.args.get("token", "").replace(" ", "+")
    if compare_digest(in_link.encode(), token.replace(" ", "+").encode()) and request.path == "/":
        response = redirect("./")  # This takes the token out of the address bar.
        response.set_cookie(cookie, token, httponly=True, samesite="Lax")
        return response
    if any(
        compare_digest(given.encode(), token.encode()) for given in (bearer, request.cookies.get(cookie, ""))
    ):
        return None
    refusal = _refusal(401, "Open /?token=TOKEN, or send the header Authorization: Bearer TOKEN.")
    refusal.headers["WWW-Authenticate"] = "Bearer"
    return refusal


def _refusal(status: int, text: str) -> Response:
    return Response(text + "\n", status, mimetype="text/plain")
