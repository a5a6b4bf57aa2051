"""What every request passes through: the Host, Origin and token checks, and errors as JSON.

The Host check defeats DNS rebinding, and the Origin check keeps other sites' pages out. The token travels
only in a header, never in a cookie, so a browser cannot be tricked into sending it.
"""

import hmac
import ipaddress
import os
from collections.abc import Callable
from typing import Final, TypeVar
from urllib.parse import urlsplit

import msgspec
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from exchange.terms import Refusal
from gateway.admin.errors import ApiError, refused
from gateway.base.errors import UserError
from gateway.config.model import AdminConfig, Config
from pimex._wire.addresses import WILDCARDS

log = structlog.get_logger()

_HEADERS: Final = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "pimex",
}

TOKENS: Final = web.AppKey("tokens", tuple[str, ...])

_public: Final[set[object]] = set()
Route = TypeVar("Route", bound=Callable[..., object])


def public(handler: Route) -> Route:
    """Marks a route that needs no token. One that is not marked does."""
    _public.add(handler)
    return handler


def is_public(handler: object) -> bool:
    return handler in _public


def json_response(view: object, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(view), status=status, content_type="application/json")


def has_token(request: web.Request) -> bool:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    given = token.strip().encode(errors="surrogateescape")
    matches = [hmac.compare_digest(given, known.encode()) for known in request.app[TOKENS]]
    return scheme.lower() == "bearer" and bool(given) and any(matches)


def console_url() -> str | None:
    """Where browsers reach the console, if a container or a proxy puts it at another address."""
    url = os.environ.get("PIMEX_CONSOLE_URL", "").strip().removesuffix("/")
    if not url:
        return None
    scheme, _, authority = url.partition("://")
    if scheme not in ("http", "https") or not _split(authority)[0]:
        raise UserError("PIMEX_CONSOLE_URL must be a scheme, host and port, such as http://localhost:8081")
    return f"{url}/"


def guard(whole: Config) -> Middleware:
    config = whole.admin
    own_urls = (console_url() or "", *(whole.partition.admin_urls if whole.partition else ()))
    hosts = ("localhost", config.host, *config.allowed_hosts, *(urlsplit(url).netloc for url in own_urls))
    names = {_split(host)[0] for host in hosts} - {""}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            _check_host(request, names, config)
            route = request.match_info
            if route.http_exception is None and not is_public(route.handler):
                _check_token(request)
            response = await handler(request)
        except Refusal as refusal:
            response = _error(refused(refusal.code, refusal.text))
        except ApiError as error:
            response = _error(error)
        except web.HTTPMethodNotAllowed as error:
            allowed = ", ".join(sorted(error.allowed_methods))
            response = _error(ApiError(405, "bad-method", f"this route takes {allowed}"))
            response.headers["Allow"] = allowed
        except web.HTTPNotFound:
            response = _error(ApiError(404, "no-route", f"there is no route {request.path[:100]}"))
        except Exception:
            log.exception("an HTTP request failed", path=request.path)
            response = _error(ApiError(500, "internal", "the exchange failed; its log has the cause"))
        response.headers.update(_HEADERS)
        return response

    return check


def _check_token(request: web.Request) -> None:
    if not has_token(request):
        problem = "the token is wrong" if "Authorization" in request.headers else "this route needs the token"
        raise ApiError(401, "unauthorized", f"{problem}: send Authorization: Bearer and [admin] token")


def _check_host(request: web.Request, names: set[str], config: AdminConfig) -> None:
    # No browser leaves Host out; a load balancer's HTTP/1.0 probe does.
    host = request.headers.get("Host", "localhost")
    name, port = _split(host)
    if name not in names and not _is_own_address(name, config):
        raise ApiError(403, "bad-host", f"Host {host[:100]!r} is not in [admin] allowed_hosts")
    origin = request.headers.get("Origin")
    if origin is not None:
        scheme, _, authority = origin.partition("://")
        if scheme not in ("http", "https") or _split(authority) != (name, port):
            raise ApiError(403, "bad-origin", f"Origin {origin[:100]!r} is not this server")


def _is_own_address(name: str, config: AdminConfig) -> bool:
    """DNS rebinding needs a name, so a server on all interfaces accepts any IP address as its Host."""
    try:
        return ipaddress.ip_address(name).is_loopback or config.host in WILDCARDS
    except ValueError:
        return False


def _split(authority: str) -> tuple[str, int | None]:
    """The name and the port; an empty name if it is anything more or less than those."""
    try:
        parts = urlsplit(f"//{authority}")
        plain = parts.netloc == authority and "@" not in authority
        return (parts.hostname or "") if plain else "", parts.port
    except ValueError:
        return "", None


def _error(error: ApiError) -> web.Response:
    text = error.text.encode(errors="replace").decode()
    response = json_response({"error": text, "code": error.code}, error.status)
    if error.status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
