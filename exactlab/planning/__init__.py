"""Before the data: rejection regions, power and sample size."""
