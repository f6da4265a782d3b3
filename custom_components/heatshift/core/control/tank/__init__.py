"""A hot-water tank as one of a home's loads; see docs/hot-water.md."""
