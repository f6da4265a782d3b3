"""What a household has set and asked for, and the bounds that follow."""
