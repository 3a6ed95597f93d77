"""Batches on a Dask cluster, whose workers each have the whole map or only a region of it.

The latter is Partitioning-Based Parallelism, after Breed, "Scalability of Customizable Route
Planning" (2021).
"""
