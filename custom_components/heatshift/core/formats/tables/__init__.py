"""From a user's file to columns of times and numbers."""
