"""Makes the kit."""
