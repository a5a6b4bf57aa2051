"""The journal: what was asked, what happened and what was sent, one batch at a time."""
