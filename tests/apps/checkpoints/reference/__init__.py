"""The published detectors in plain PyTorch and spconv, with OpenPCDet's and CasA's names for their tensors.

They follow the published descriptions and share no code with Lode. Their sizes come from a resolved recipe.
"""
