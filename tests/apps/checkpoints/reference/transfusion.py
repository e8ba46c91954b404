"""TransFusion-L's head, from the bird's-eye map to boxes, labels and scores."""

import torch
from torch import nn
from torch.nn import functional


def embedding(width):
    layers = [nn.Conv1d(2, width, 1), nn.BatchNorm1d(width), nn.ReLU(), nn.Conv1d(width, width, 1)]
    return nn.ModuleDict({"position_embedding_head": nn.Sequential(*layers)})


class Decoder(nn.Module):
    def __init__(self, width, heads, hidden):
        super().__init__()
        self.self_posembed, self.cross_posembed = embedding(width), embedding(width)
        self.self_attn, self.multihead_attn = (nn.MultiheadAttention(width, heads) for _ in range(2))
        self.linear1, self.linear2 = nn.Linear(width, hidden), nn.Linear(hidden, width)
        self.norm1, self.norm2, self.norm3 = (nn.LayerNorm(width) for _ in range(3))

    def forward(self, q, places, cells, all_places):
        own = self.self_posembed.position_embedding_head(places.T[None])[0].T
        memory = cells + self.cross_posembed.position_embedding_head(all_places.T[None])[0].T
        q = self.norm1(q + self.self_attn(q + own, q + own, q + own)[0])
        q = self.norm2(q + self.multihead_attn(q + own, memory, memory)[0])
        return self.norm3(q + self.linear2(self.linear1(q).relu()))


class QueryHead(nn.Module):
    def __init__(self, recipe, before, grid):
        super().__init__()
        self.grid, self.settings, self.classes = grid, recipe["model"]["head"], recipe["data"]["classes"]
        width, hidden, classes = self.settings["width"], self.settings["branch_width"], len(self.classes)
        self.shared_conv = nn.Conv2d(before, width, 3, padding=1)
        block = nn.Sequential()
        block.conv, block.bn, block.relu = (
            nn.Conv2d(width, width, 3, padding=1, bias=False),
            nn.BatchNorm2d(width),
            nn.ReLU(),
        )
        self.heatmap_head = nn.Sequential(block, nn.Conv2d(width, classes, 3, padding=1))
        self.class_encoding = nn.Conv1d(classes, width, 1)
        self.decoder = Decoder(width, self.settings["heads"], self.settings["feed_forward"])

        def branch(out):
            first = nn.Sequential(nn.Conv1d(width, hidden, 1, bias=False), nn.BatchNorm1d(hidden), nn.ReLU())
            return nn.Sequential(first, nn.Conv1d(hidden, out, 1))

        outputs = {"center": 2, "height": 1, "dim": 3, "rot": 2, "heatmap": classes}
        self.prediction_head = nn.ModuleDict({name: branch(out) for name, out in outputs.items()})

    def forward(self, x):
        shared = self.shared_conv(x)
        heat = self.heatmap_head(shared)[0].sigmoid()
        tops = functional.pad(functional.max_pool2d(heat, 3, 1), [1] * 4)
        is_crowded = torch.tensor([name in self.settings["crowded"] for name in self.classes])
        heats, best = (
            (heat * ((heat == tops) | is_crowded[:, None, None])).flatten().topk(self.settings["queries"])
        )
        labels, chosen = best // heat[0].numel(), best % heat[0].numel()

        cells, places = shared[0].flatten(1).T, torch.ones(x.shape[2:]).nonzero().flip(1) + 0.5
        encoded = self.class_encoding(functional.one_hot(labels, len(self.classes)).float().T).T
        q = self.decoder(cells[chosen] + encoded, places[chosen], cells, places)
        offset, z, size, turn, logits = (branch(q.T[None])[0].T for branch in self.prediction_head.values())
        centres = (places[chosen] + offset) * self.grid.size[:2] * 8 + self.grid.origin[:2]
        boxes = torch.column_stack([centres, z, size.exp(), torch.atan2(turn[:, 0], turn[:, 1])])
        scores = heats * logits.gather(1, labels[:, None])[:, 0].sigmoid()
        return boxes[scores > 0], labels[scores > 0], scores[scores > 0]
