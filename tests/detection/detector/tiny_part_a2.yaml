# Just large enough to learn two frames by heart.
format: 1
extends: tiny_centers.yaml
model:
  decoder: {finest: 1}
  proposals:
    training: {max_boxes: 48, max_kept: 16}
    inference: {max_boxes: 48, max_kept: 16}
  second_stage:
    type: part-a2
    point_head: {widths: []}
    pooling: {grid: [4, 3, 2], margin: 0.5, places: true, widths: [8]}
    shared: [16]
    towers: [16]
    dropout: 0
    code_scale: 0.1
    jitter: {copies: 4}
    sampling: {count: 24}
