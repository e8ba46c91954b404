# Just large enough to learn two frames by heart.
format: 1
extends: tiny_centers.yaml
model:
  proposals:
    training: {max_boxes: 48, max_kept: 16}
    inference: {max_boxes: 48, max_kept: 16}
  second_stage:
    type: pv-rcnn++
    keypoints:
      count: 96
      sources:
        - {level: 0, margin: 2, half_widths: [0.3], sides: [2], cell_width: 2, widths: [8], out_width: 8}
        - {level: 2, folded: 4, half_widths: [0.6], sides: [2], cell_width: 2, widths: [8], out_width: 8}
      fused_width: 8
    point_head: {widths: [8]}
    pooling: {grid: [3, 2, 2], aligned: true, rule: pick, half_widths: [0.8], sides: [2], cell_width: 4, widths: [8], out_width: 8}
    shared: [16]
    towers: [16]
    dropout: 0
    code_scale: 0.1
    jitter: {copies: 4}
    sampling: {count: 24}
