"""The operator's HTTP interface, for programs that run beside the exchange. Calls block."""

import http.client
import json
from typing import Any, Final

_TIMEOUT_SECONDS: Final = 60


class ErrorStatus(OSError):
    """The exchange answered with an error; the message is its own."""


class Operator:
    def __init__(self, address: str, token: str) -> None:
        self._address = address
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def call(self, method: str, path: str, body: object = None) -> Any:
        """The answer, parsed if it is JSON. Raises `ErrorStatus`, or another `OSError`."""
        connection = http.client.HTTPConnection(self._address, timeout=_TIMEOUT_SECONDS)
        try:
            connection.request(method, path, None if body is None else json.dumps(body), self._headers)
            response = connection.getresponse()
            text = response.read().decode()
        except http.client.HTTPException as error:
            raise ConnectionError(f"{method} {path}: {error!r}") from error
        finally:
            connection.close()
        answer = json.loads(text) if response.headers.get_content_type() == "application/json" else text
        if response.status >= 400:
            raise ErrorStatus(answer.get("error", text) if isinstance(answer, dict) else text)
        return answer
