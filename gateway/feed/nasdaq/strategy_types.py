"""The letter by which the Spread feed says what kind of strategy it is."""

from exchange.instruments import Contract, Strategy

_Leg = tuple[Contract, int]


def strategy_type(strategy: Strategy) -> bytes:
    legs = sorted(strategy.legs)
    if len(legs) == 2:
        return _of_pair(*legs)
    if len({contract.expiry for contract, _ in legs}) > 1:
        return b"U"
    rights = "".join(contract.right for contract, _ in legs)
    strikes = [contract.strike_mills for contract, _ in legs]
    ratios = [ratio if legs[0][1] > 0 else -ratio for _, ratio in legs]
    if rights in ("CCC", "PPP") and ratios == [1, -2, 1] and strikes[0] + strikes[2] == 2 * strikes[1]:
        return b"F"
    return b"B" if rights == "CCPP" and ratios == [1, -1, -1, 1] and strikes[:2] == strikes[2:] else b"U"


def _of_pair(first: _Leg, second: _Leg) -> bytes:
    (one, ratio), (other, other_ratio) = first, second
    same_expiry, same_strike = one.expiry == other.expiry, one.strike_mills == other.strike_mills
    if one.right == other.right:
        if ratio == -other_ratio:
            return b"V" if same_expiry else b"T" if same_strike else b"D"
        return b"A" if ratio * other_ratio < 0 else b"U"
    if same_expiry and ratio == other_ratio:
        return b"S" if same_strike else b"G"
    if same_expiry and ratio == -other_ratio:
        return b"C" if same_strike else b"R"
    return b"U"
