"""The forms behind `config_flow`."""
