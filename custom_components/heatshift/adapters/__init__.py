"""Reading and commanding other integrations, in the units and types that the core uses."""
