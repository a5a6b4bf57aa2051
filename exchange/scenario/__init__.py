"""Scenario files: worked examples of the rules, played against any venue and checked."""
