"""The member's side of the exchange: a FIX client, and the operator's HTTP calls."""
