"""Blemishes of field data: finding each kind in a run of neighbouring traces, and mending it.

The `find_*` functions are NumPy, and compile nothing. Those that mend also take traced samples.
"""
