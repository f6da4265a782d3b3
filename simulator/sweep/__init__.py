"""Many runs on Dask: which there are, where they are worked out, and what is kept of them."""
