import os

# The suite is about the compiled code, also in the processes that it starts. test_waiting.py covers the rest.
os.environ["EDHYBRID_COMPILE"] = "always"
