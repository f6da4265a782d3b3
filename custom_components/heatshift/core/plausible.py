"""What a real measurement can be. Anything beyond is a fault or a wrong unit."""

OUTDOOR_RANGE_C = (-65.0, 60.0)
"""A little beyond the extremes that inhabited places see in all but record years."""

SUN_RANGE_W_M2 = (0.0, 1500.0)
"""The sun gives 1,361 W/m² above the air, and the edge of a cloud can briefly add to that."""
