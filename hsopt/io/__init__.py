"""Files to Cube and back."""
