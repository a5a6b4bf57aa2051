"""Benchmarks. `python -m bench` runs them all; `python -m bench.load` drives any FIX 4.2 acceptor."""
