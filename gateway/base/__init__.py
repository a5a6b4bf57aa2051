"""What every part may use: errors, logs, child processes and the garbage collector's policy."""
