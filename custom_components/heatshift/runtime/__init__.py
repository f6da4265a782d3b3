"""The running home: its zones, feeds, storage and repairs."""
