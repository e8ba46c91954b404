"""How far the peer's results lie from those that Lode wrote to a file."""

import math

import torch
from torch import Tensor

from peer.detector import Batch, Detector, Network
from peer.formulas import difference

# In metres, radians and score, and relative to a size above a metre.
BOX_TOLERANCE = 0.005


def in_site_order(sites: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
    order = (sites.long() << torch.tensor([48, 32, 16, 0])).sum(1).argsort()
    return sites[order], features[order]


def unmatched_share(first: Tensor, second: Tensor) -> float:
    """Of the boxes of both lists. Rounding may swap two close scores, and so change which box NMS keeps."""
    if len(first) == 0 or len(second) == 0:
        return 1
    gaps = (first[:, None] - second[None]).abs()
    gaps[..., 3:6] /= second[:, 3:6].clamp(min=1)
    gaps[..., 6] = (torch.remainder(gaps[..., 6] + math.pi, 2 * math.pi) - math.pi).abs()
    same = gaps.amax(2) < BOX_TOLERANCE
    return 1 - int(same.any(0).sum() + same.any(1).sum()) / (len(first) + len(second))


def compare_outputs(detector: Detector, cloud: Tensor, lode: dict[str, Tensor]) -> dict[str, float]:
    backbone = detector.network.backbone([cloud])
    maps = detector.network.maps(backbone)
    sites, features = in_site_order(backbone.sites, backbone.features)
    lode_sites, lode_features = in_site_order(lode["sites"], lode["features"])
    return {
        "features": difference(lode_features, features) if torch.equal(sites, lode_sites) else math.inf,
        "logits": difference(lode["logits"].flatten(), maps[-1].flatten()),
        "boxes": unmatched_share(lode["boxes"], detector.decode(backbone, maps)),
        "box_count": len(lode["boxes"]),
    }


def compare_gradients(network: Network, batch: Batch, lode: dict[str, Tensor]) -> dict[str, float]:
    loss = network.loss(batch)
    loss.backward()
    errors, norms = [], []
    for name, parameter in network.weights.parameters.items():
        errors.append((network.weights.arranged(name, lode[f"gradients.{name}"]) - parameter.grad).norm())
        norms.append(parameter.grad.norm())
    error, norm = torch.stack(errors), torch.stack(norms)
    return {
        "loss": difference(lode["loss"][0], loss.detach()),
        "gradient": float(error.norm() / norm.norm()),
        # A bias before a batch norm has no gradient but rounding, so tiny gradients are not their own scale.
        "worst_gradient": float((error / norm.clamp(min=1e-3 * norm.norm())).max()),
    }
