"""Lode's detectors in PyTorch and spconv: the other side of the comparisons."""
