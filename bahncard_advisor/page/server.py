"""The server. It answers this computer's own browser, and no other host or site."""

import io
import logging
import os
import socket
from pathlib import PurePosixPath

from flask import Flask, Request, Response, abort, request
from werkzeug.formparser import FormDataParser
from werkzeug.serving import BaseWSGIServer, make_server

from bahncard_advisor.advice import units
from bahncard_advisor.files import limits
from bahncard_advisor.page import wording
from bahncard_advisor.page.cards_form import KINDS
from bahncard_advisor.page.steps import ROWS_ON_A_PAGE, STEPS, Steps
from bahncard_gym.problem.presets import PRESETS

_ENCODINGS = (
    "utf-8 cp1252 iso8859_15 mac_roman cp850 cp1250 iso8859_2 cp852 cp1254 cp1257 gb18030 cp950 cp932 euc_jp "
    "cp949 cp1251 koi8_r cp866 cp1253 cp1255 cp1256 cp874"
).split()
HOST = "127.0.0.1"
_ROOM_FOR_FIELDS = 1_000_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "Cache-Control": "no-store",  # Or the browser would keep the rows on disk.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Python would ask the Windows registry, which may call a script plain text. The browser then refuses it.
_STATIC_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class _InMemoryRequest(Request):
    def make_form_data_parser(self) -> FormDataParser:
        """An upload would otherwise go to a temporary file."""
        parser = super().make_form_data_parser()
        parser.stream_factory = lambda *_, **__: io.BytesIO()
        return parser


def _refuse_strangers() -> None:
    """Another site can point a name of its own at this computer, or send a form to it."""
    name, _, _ = request.headers.get("Host", "").lower().partition(":")
    if name not in (HOST, "localhost"):
        abort(403, f"This page answers only at {HOST} and localhost.")
    if request.method not in ("GET", "HEAD"):
        own = f"http://{request.host}"
        is_own = request.headers.get("Origin", own) == own
        is_own &= f"{request.headers.get('Referer', own)}/".startswith(f"{own}/")
        is_own &= request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
        if not is_own:
            abort(403, "This page takes no forms from other sites.")


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    suffix = PurePosixPath(request.path).suffix
    if suffix in _STATIC_TYPES and response.status_code < 400:
        response.mimetype = _STATIC_TYPES[suffix]
    return response


def make_app() -> Flask:
    """It starts to compile the kernels at once, in the background."""
    app = Flask(__package__ or __name__)
    app.request_class = _InMemoryRequest
    app.config["MAX_CONTENT_LENGTH"] = limits.MAX_BYTES + _ROOM_FOR_FIELDS
    app.config["MAX_FORM_PARTS"] = None  # The reader refuses too many files, and says so.
    app.before_request(_refuse_strangers)
    app.after_request(_with_headers)
    app.jinja_env.trim_blocks = True
    app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(
        words=wording,
        rough=units.rough_amount,
        chance=units.chance_text,
        off=units.off,
        counted=units.counted,
        with_currency=units.with_currency,
        steps=STEPS,
        presets=PRESETS,
        own_kinds=KINDS,
        encodings={name: name for name in _ENCODINGS},
        rows_on_a_page=ROWS_ON_A_PAGE,
        max_bytes=limits.MAX_BYTES,
        too_large=limits.too_large(),
    )
    Steps(app)
    return app


def listening(port: int) -> BaseWSGIServer:
    """Port 0 takes a free one. Werkzeug is handed the socket, since it would exit if the port were taken."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise ValueError(f"cannot listen on port {port}: {cause}; give another --port, or 0") from None
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # No line for each request.
    with listener:
        _, port = listener.getsockname()
        return make_server(HOST, port, make_app(), threaded=True, fd=listener.fileno())
