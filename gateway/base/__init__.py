"""What every part may use: errors, logs and child processes."""
