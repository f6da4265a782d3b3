"""Keeping a whole home under its main fuse, or under a capacity tariff's step."""
