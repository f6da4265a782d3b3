"""Heaters and sensors as they really behave."""
