"""What a real measurement can be. Anything beyond is a fault or a wrong unit."""

OUTDOOR_RANGE_C = (-65.0, 60.0)
"""A little beyond the extremes that inhabited places see in all but record years."""
