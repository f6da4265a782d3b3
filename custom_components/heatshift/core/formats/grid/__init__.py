"""What the readers of prices, demand and weather share."""
