"""Runs and times both sides of compare_with_peer.py. It needs nothing but Python's standard library."""
