"""Lode's detectors in PyTorch, with or without spconv: the other side of the comparisons."""
