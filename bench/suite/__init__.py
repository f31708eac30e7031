"""The benchmarks that need Python. `bench/run` starts them."""
