"""`pimex certify`: takes an outside FIX engine through a checklist, on a private exchange."""
