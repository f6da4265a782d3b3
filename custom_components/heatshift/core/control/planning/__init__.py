"""Making a zone's plan, alone or in turns with an aggregator."""
