"""How a road network lies in files: the partition, the order of vertices, and the cells' encoding.

Internal to pocketroute. Knows roads and cells; knows nothing of shortcuts or searches.
"""
