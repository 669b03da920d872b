"""Band statistics, held-out blocks and kernel machines."""
