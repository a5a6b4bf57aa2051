"""What a request can do wrong, and the HTTP status of each kind."""

from typing import Final

from exchange.terms import RefusalCode

_REFUSAL_STATUS: Final[dict[RefusalCode, int]] = {
    "unknown-series": 404,
    "unknown-class": 404,
    "unknown-member": 404,
    "unknown-order": 404,
    "too-late": 409,
    "duplicate": 409,
    "not-open": 409,
}


class ApiError(Exception):
    """Answered as {"error": text, "code": code}."""

    def __init__(self, status: int, code: str, text: str) -> None:
        super().__init__(text)
        self.status = status
        self.code = code
        self.text = text


def bad_request(text: str) -> ApiError:
    return ApiError(400, "bad-request", text)


def refused(code: RefusalCode, text: str) -> ApiError:
    return ApiError(_REFUSAL_STATUS.get(code, 400), code, text)
