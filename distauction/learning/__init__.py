"""Price models, which learn starting prices from solved instances."""
