# A small PV-RCNN head behind centerpoint-lite, set up to learn from a few hundred frames.
format: 1
extends: centerpoint-lite
model:
  proposals:
    training: {max_boxes: 512, nms_overlap: 0.8, max_kept: 128}
    # Several proposals stay on each object, so that their refined boxes can vote.
    inference: {min_score: 0.01, max_boxes: 256, nms_overlap: 0.9, max_kept: 96}
  second_stage:
    type: pv-rcnn
    keypoints:
      count: 4096
      map: output
      order: scattered
      levels: [0, 2, 3]
      radii: [0.3, 0.5, 0.9]
      neighbours: [8, 8, 8]
      widths: [16, 32, 32]
      layers: 1
      fused_width: 48
    point_head: {widths: [32]}
    pooling: {grid: [6, 4, 3], radii: [0.7], neighbours: [16], widths: [48], layers: 1, aligned: true}
    shared: [128, 128]
    towers: [96]
    dropout: 0.1
    describe: true
    code_scale: 0.1
    jitter: {copies: 4}
    sampling: {count: 96, foreground_share: 0.625, hard_share: 0.5}
    targets:
      foreground: [0.4]
      score_ramp: [0.2, 0.8]
      classes:
        Car: {foreground: [0.5], score_ramp: [0.35, 0.9]}
    loss: {box: 2, beta: 0.02}
decode:
  blend: {score: 0.25}
