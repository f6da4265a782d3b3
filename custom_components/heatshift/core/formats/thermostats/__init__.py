"""One reader for each kind of thermostat log."""
