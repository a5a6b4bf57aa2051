"""The FIX client behind `pimex`."""
