"""Writes a Wireshark dissector for our own UDP feed, from the table of its layouts."""

import re
from typing import Final

from pimex._wire import layouts

_SIZES: Final = {"c": 1, "B": 1, "h": 2, "I": 4, "i": 4, "Q": 8, "q": 8}
_CODES: Final = {
    "status": layouts.STATUSES,
    "side": layouts.SIDES,
    "event": layouts.PHASES,
    "mechanism": layouts.MECHANISMS,
    "correction": {"bust": b"B", "adjust": b"A"},
}
_PRICES: Final = ("price", "bid", "ask")

_DISSECTOR: Final = """\
-- The UDP feed of pimex, as written by `pimex dictionary --wireshark`.
local pimex = Proto("pimex", "pimex market data")

-- By type: a name, then each field's name, bytes, and how to read it.
local layouts = {
%(layouts)s
}
local codes = {
%(codes)s
}

local fields = {
  session = ProtoField.string("pimex.session", "session"),
  seq = ProtoField.uint64("pimex.seq", "seq"),
  count = ProtoField.uint16("pimex.count", "count"),
  type = ProtoField.string("pimex.type", "type"),
}
local makers = { number = ProtoField.uint64, signed = ProtoField.int64, time = ProtoField.absolute_time }
for _, layout in pairs(layouts) do
  for at = 2, #layout do
    local name, make = layout[at][1], makers[layout[at][3]] or ProtoField.string
    fields[name] = fields[name] or make("pimex." .. name, name)
  end
end
pimex.fields = fields

local function dollars(cents)
  local size = cents < Int64(0) and -cents or cents
  local sign = cents < Int64(0) and "-" or ""
  return sign .. tostring(size / 100) .. string.format(".%%02d", (size %% 100):tonumber())
end

local readers = {
  text = function(bytes) return (bytes:string():gsub(" +$", "")) end,
  code = function(bytes, name) return codes[name][bytes:string()] or bytes:string() end,
  number = function(bytes) return bytes:uint64() end,
  signed = function(bytes) return Int64(bytes:int()) end,
  price = function(bytes)
    local cents = bytes:len() == 8 and bytes:int64() or Int64(bytes:int())
    return cents == Int64.min() and "none" or dollars(cents)
  end,
  time = function(bytes)
    local ns = bytes:uint64()
    return NSTime((ns / 1000000000):tonumber(), (ns %% 1000000000):tonumber())
  end,
}

local function dissect_message(bytes, seq, tree)
  local layout = layouts[bytes(0, 1):string()] or { "unknown" }
  local message, offset = tree:add(bytes, layout[1]), 1
  message:add(fields.seq, seq)
  message:add(fields.type, bytes(0, 1), layout[1])
  for at = 2, #layout do
    local name, size, kind = layout[at][1], layout[at][2], layout[at][3]
    if offset + size > bytes:len() then break end
    local field = bytes:range(offset, size)
    message:add(fields[name], field, readers[kind](field, name))
    offset = offset + size
  end
end

function pimex.dissector(packet, info, root)
  if packet:len() < 20 then return 0 end
  local tree, seq, count = root:add(pimex, packet()), packet(10, 8):uint64(), packet(18, 2):uint()
  tree:add(fields.session, packet(0, 10))
  tree:add(fields.count, packet(18, 2))
  info.cols.protocol = "pimex"
  info.cols.info = count == 0 and "heartbeat" or count == 0xFFFF and "end of session"
    or string.format("%%d from %%s", count, tostring(seq))
  local offset = 20
  while offset + 2 < packet:len() do
    local size = packet(offset, 2):uint()
    if size == 0 or offset + 2 + size > packet:len() then break end
    dissect_message(packet(offset + 2, size):tvb()(), seq, tree)
    offset, seq = offset + 2 + size, seq + 1
  end
end

DissectorTable.get("udp.port"):add(%(port)d, pimex)
"""


def dissector(port: int) -> str:
    rows = (
        f'  ["{kind.decode()}"] = {{ "{name}", {", ".join(_fields(layout.format, names))} }},'
        for kind, (name, layout, names) in layouts.MESSAGES.items()
    )
    codes = (
        f"  {name} = {{ " + ", ".join(f'{code.decode()} = "{word}"' for word, code in words.items()) + " },"
        for name, words in _CODES.items()
    )
    return _DISSECTOR % {"layouts": "\n".join(rows), "codes": "\n".join(codes), "port": port}


def _fields(format: str, names: str) -> list[str]:
    codes = re.findall(r"[0-9]*[A-Za-z]", format)[2:]  # after the length and the type
    return [
        f'{{ "{name}", {_SIZES.get(code) or int(code[:-1])}, "{_kind(name, code)}" }}'
        for name, code in zip(f"time series {names}".split(), codes, strict=True)
    ]


def _kind(name: str, code: str) -> str:
    if name in ("time", "deadline"):
        return "time"
    if name in _PRICES:
        return "price"
    return {"s": "text", "c": "code", "h": "signed"}.get(code[-1], "number")
