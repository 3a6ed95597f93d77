"""External memory: devices, checksummed block files, caches, and what kernels are written in.

Internal to pocketroute. Knows bytes; knows nothing of roads.
"""
