"""Heat pumps in rooms of their own, for a real Home Assistant whose clock they move on."""
