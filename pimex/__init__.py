"""The public Python interface of pimex."""
