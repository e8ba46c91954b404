# PointPillars on larger pillars and two thin levels, with the head, augmentation and schedule of second-lite.
format: 1
extends: common/lite
model:
  type: anchor
  backbone: pillars
  norm_momentum: 0.05
  pillars: {size: [0.2, 0.2], width: 64, features: local}
  bev: {widths: [48, 64], strides: [2, 2], depths: [2, 4], upsample: [1, 2], out_widths: [32, 32]}
  head:
    placement: centers
    scores: own
    code_scale: 0.15
    # No anchor is ignored: one that learns neither its score nor its box can still win the suppression.
    anchors:
      Car: {size: [3.9, 1.6, 1.56], bottom: -1.7, match: [0.55, 0.55]}
      Pedestrian: {size: [0.8, 0.6, 1.73], bottom: -1.6, match: [0.4, 0.4]}
      Cyclist: {size: [1.76, 0.6, 1.73], bottom: -1.6, match: [0.4, 0.4]}
  # A shift counts in diagonals of the anchor, so in metres these are near the weights of centerpoint-lite.
  loss: {heatmap: 3, offset: 5, z: 2.5, size: 1.5, yaw: 2.5, knee: 0.01, direction: 0.6, overlap: 2, quality: 1}
decode:
  min_score: 0.05
  max_boxes: 1000
  quality_power: 1.5
  vote_overlap: 0.7
