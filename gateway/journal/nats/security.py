"""How a connection proves who it is, and checks the server."""

import re
import ssl
from base64 import b64encode
from pathlib import Path
from typing import Any

from gateway.base.errors import UserError
from gateway.config.model import JournalConfig
from gateway.config.text import read_text
from gateway.journal.nats import need_cluster_extra


def security_options(config: JournalConfig) -> dict[str, Any]:
    """For nats-py's `connect`."""
    options: dict[str, Any] = {"user": config.user, "password": config.password, "token": config.token}
    if config.tls_ca or config.tls_cert:
        options["tls"] = _tls_context(config)
    if config.credentials:
        options |= _signing(Path(config.credentials))
    return options


def _tls_context(config: JournalConfig) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=config.tls_ca)
    except OSError as error:
        raise UserError(f"cannot use {config.tls_ca} ({error}); change [journal] tls_ca") from None
    if config.tls_cert:
        try:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(config.tls_cert, config.tls_key, password="")
        except OSError as error:
            raise UserError(
                f"cannot use {config.tls_cert} and {config.tls_key} ({error}); "
                "[journal] tls_cert and tls_key must be a PEM certificate and its unencrypted key"
            ) from None
    return context


def _signing(path: Path) -> dict[str, Any]:
    """Read here and not by nats-py, so that a wrong file is named before any server is tried."""
    need_cluster_extra("nkeys")
    import nkeys

    text = read_text(path)
    jwt, seed = (re.search(rf"BEGIN {part}-+\s+(\S+)", text) for part in ("NATS USER JWT", "USER NKEY SEED"))
    try:
        if not (jwt and seed):
            raise ValueError
        keys = nkeys.from_seed(bytearray(seed[1].encode()))
    except (nkeys.NkeysError, ValueError):
        raise UserError(
            f"{path} does not hold a NATS user's JWT and seed; change [journal] credentials"
        ) from None
    return {
        "user_jwt_cb": jwt[1].encode,
        "signature_cb": lambda nonce: b64encode(keys.sign(nonce.encode())),
    }
