"""Flash storage, simulated and measured.

Internal to pocketroute. Knows bytes; knows nothing of roads.
"""
