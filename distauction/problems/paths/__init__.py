"""Path problems as hierarchies and regions take them."""
