"""A request as numbered chunks that any number of threads or machines can share."""
