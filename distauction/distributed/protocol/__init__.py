"""Reliable requests and shared prices. Nothing here knows Ray, or any one problem."""
