"""What a value of each FIX type looks like, as a pattern that captures nothing and never matches SOH."""

from typing import Final

TEXT: Final = r"[^\x01]++"

# Numbers have a bounded length, so that whoever converts one does bounded work.
# `(?:x|)` means `(?:x)?`, and matches faster; so does a possessive repeat, which never backtracks.
_COUNT: Final = r"[0-9]{1,18}+"
_DECIMAL: Final = r"-?(?:[0-9]{1,40}+(?:\.[0-9]{0,40}+|)|\.[0-9]{1,40}+)"
_MONTH: Final = r"[0-9]{4}(?:0[1-9]|1[0-2])"
_DAY: Final = r"(?:0[1-9]|[12][0-9]|3[01])"
_TIME: Final = r"(?:[01][0-9]|2[0-3]):[0-5][0-9]:(?:[0-5][0-9]|60)(?:\.[0-9]{1,12}+|)"

FORMATS: Final = {
    "AMT": _DECIMAL,
    "BOOLEAN": "[YN]",
    "CHAR": r"[^\x01]",
    "COUNTRY": TEXT,
    "CURRENCY": TEXT,
    "DATA": TEXT,  # unless its length is given
    "DAYOFMONTH": "[0-9]{1,2}",
    "EXCHANGE": TEXT,
    "FLOAT": _DECIMAL,
    "INT": f"-?{_COUNT}",
    "LENGTH": _COUNT,
    "LOCALMKTDATE": _MONTH + _DAY,
    "MONTHYEAR": f"{_MONTH}(?:{_DAY}|w[1-5])?",
    "MULTIPLEVALUESTRING": TEXT,
    "NUMINGROUP": _COUNT,
    "PERCENTAGE": _DECIMAL,
    "PRICE": _DECIMAL,
    "PRICEOFFSET": _DECIMAL,
    "QTY": _DECIMAL,
    "SEQNUM": _COUNT,
    "STRING": TEXT,
    "UTCDATEONLY": _MONTH + _DAY,
    "UTCTIMEONLY": _TIME,
    "UTCTIMESTAMP": f"{_MONTH}{_DAY}-{_TIME}",
}
