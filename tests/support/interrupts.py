"""Ctrl-C, sent to a call in a process of its own."""

import signal
import subprocess
import sys
import time


def assert_ctrl_c_ends(prelude, call, after_s, env=None):
    """This guards against a call that runs to its end; bench/speed.py and bench/sizes.py measure delays."""
    # A job that a shell has put in the background ignores Ctrl-C, and so would its children.
    script = f"""{prelude}
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    print("started", flush=True)
    {call}
except KeyboardInterrupt:
    print("interrupted")
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(after_s)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=10)[0] == "interrupted\n"
        finally:
            process.kill()
