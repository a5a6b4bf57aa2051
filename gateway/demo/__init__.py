"""The simulated members of `pimex demo`."""
