"""Loaded by test servers under `make coverage`. SIGUSR2 saves their coverage, and then kills them."""

import os
import signal

import coverage


def save_and_die(*_):
    try:
        measurement = coverage.Coverage.current()
        measurement.stop()
        measurement.save()
    finally:
        os.kill(os.getpid(), signal.SIGKILL)


signal.signal(signal.SIGUSR2, save_and_die)
