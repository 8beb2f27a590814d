"""Choosing samples, collecting their states and storing them."""
