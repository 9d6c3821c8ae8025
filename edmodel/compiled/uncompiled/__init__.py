"""Running the kernels' own source in Python, so that small work need not wait for Numba.

`policy.py` decides when. The other modules make Python give what compiled code would, bit for bit.
"""
