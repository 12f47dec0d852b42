"""Work on a Dask cluster: the connection, shards that stay on its workers, and reading into them."""
