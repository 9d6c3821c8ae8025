import os
import signal

# The suite is about the compiled code, also in the processes that it starts. test_waiting.py covers the rest.
os.environ["EDHYBRID_COMPILE"] = "always"

# A shell's background jobs ignore Ctrl-C, and many tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
