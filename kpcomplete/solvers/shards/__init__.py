"""The one way in which a fit touches the ratings.

A *shard* is a run of users with a value on each of their entries. It keeps those values, and answers only in sums and
thin matrices. Threads and Dask workers are two ways to ask every shard, and numpy and numba two ways for one to answer.
"""
