"""The dialects of FIX that members speak: a table of layouts, and for each dialect how its reports read."""
