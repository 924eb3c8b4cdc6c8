"""Serves the studio to this computer's own browser, and to no other page in it."""

import logging
import os
import secrets
import threading
import webbrowser
from pathlib import Path
from typing import Any

import flask
import waitress
from werkzeug.exceptions import HTTPException

from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import plain
from trainer.profile.folder import SETTINGS, Profile, listing
from trainer.recording.recording import warm_up
from trainer.studio.activities import activity_routes
from trainer.studio.board import board_routes
from trainer.studio.card import card_routes
from trainer.studio.connections import connection_routes
from trainer.studio.context import MAX_UPLOAD_BYTES, Studio
from trainer.studio.prompts import prompt_routes
from trainer.studio.recordings import recordings_routes
from trainer.studio.remote import remote_routes
from trainer.studio.routes import routes
from trainer.studio.sentences import sentence_routes
from trainer.studio.settings import settings_routes
from trainer.studio.users import user_routes
from trainer.studio.words import word_routes

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# Windows' registry can give these the wrong type, which browsers then refuse to run.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
_STATIC = Path(__file__).with_name("static")


def make_app(path: Path, token: str, users: str | None = None) -> flask.Flask:
    """One user's page. `users` is the address of the list that it was opened from."""
    app = _guarded_app(token, "index.html")
    app.extensions["studio"] = Studio(path, users)
    for blueprint in (
        routes,
        settings_routes,
        sentence_routes,
        recordings_routes,
        prompt_routes,
        card_routes,
        board_routes,
        connection_routes,
        word_routes,
    ):
        app.register_blueprint(blueprint, url_prefix=f"/{token}/api")
    app.register_blueprint(remote_routes, url_prefix=f"/{token}/api/remote")
    app.register_blueprint(activity_routes, url_prefix=f"/{token}/api/activities")
    return app


class _AllUsers:
    """The list of users, and behind a token of their own, each one's page."""

    def __init__(self, folder: Path, token: str) -> None:
        self._token, self._list = token, _guarded_app(token, "users.html")
        self._list.register_blueprint(user_routes(folder, self._address_of), url_prefix=f"/{token}/api")
        self._tokens: dict[Path, str] = {}
        self._pages: dict[str, flask.Flask] = {}

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Any:
        return self._pages.get(f"{environ['PATH_INFO']}/".split("/")[1], self._list)(environ, start_response)

    def _address_of(self, path: Path) -> str:
        if (token := self._tokens.setdefault(path, secrets.token_hex(16))) not in self._pages:
            self._pages[token] = make_app(path, token, f"/{self._token}/")
        return f"/{token}/"


def _guarded_app(token: str, first_page: str) -> flask.Flask:
    """Every address begins with the token, so the page's own links need do nothing to carry it."""
    app = flask.Flask(__name__, static_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=MAX_UPLOAD_BYTES, MAX_FORM_PARTS=4000)

    @app.before_request
    def guard() -> None:
        request = flask.request
        port, host = request.environ["SERVER_PORT"], request.headers.get("Host", "")
        if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):
            flask.abort(403, "The studio answers only at the address that it printed.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            flask.abort(403, "The studio answers only its own page.")
        if not secrets.compare_digest(f"{request.path}/".split("/")[1].encode(), token.encode()):
            flask.abort(403, "This address is old or incomplete. Start Saygo again.")

    @app.get(f"/{token}/", defaults={"name": first_page})
    @app.get(f"/{token}/static/<path:name>")
    def page(name: str) -> flask.Response:
        return flask.send_from_directory(_STATIC, name, mimetype=_TYPES.get(Path(name).suffix))

    @app.after_request
    def harden(response: flask.Response) -> flask.Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.errorhandler(SaygoError)
    @app.errorhandler(OSError)
    @app.errorhandler(HTTPException)
    def refuse(error: Exception) -> tuple[flask.Response, int]:
        if isinstance(error, HTTPException):
            return flask.jsonify(error=error.description), error.code or 500
        remedy = "" if isinstance(error, SaygoError) else ". Check the folder's permissions and the free space."
        return flask.jsonify(error=plain(error) + remedy), 400

    return app


def users_folder() -> Path:
    """Not under Documents, which is often copied to a cloud without anyone's having chosen that."""
    return Path(os.environ.get("SAYGO_USERS") or Path.home() / "Saygo users").absolute()


def serve(path: Path | None, *, port: int, browser: bool) -> None:
    """A folder that is new or empty gets its profile from the page. With none, the page lists the users."""
    if path and (path.is_file() or listing(path)) and not (path / SETTINGS).exists():
        Profile.open(path)
    token = secrets.token_hex(16)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = waitress.create_server(
            make_app(path.absolute(), token) if path else _AllUsers(users_folder(), token),
            host="127.0.0.1",
            port=port,
            threads=10,
            max_request_body_size=MAX_UPLOAD_BYTES,
        )
    except OSError as error:
        raise SaygoError(f"Port {port} is not free ({error.strerror}). Leave --port out, or choose another.") from error
    url = f"http://127.0.0.1:{server.effective_port}/{token}/"
    print(f"The studio is at {url}\nKeep this window open while you use it. Ctrl-C ends it.", flush=True)
    threading.Thread(target=warm_up, daemon=True).start()
    if browser:
        webbrowser.open(url)
    server.run()
