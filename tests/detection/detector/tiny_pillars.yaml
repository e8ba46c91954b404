# Just large enough to learn two frames by heart, with every switch of pointpillars-lite on.
format: 1
model:
  type: anchor
  backbone: pillars
  norm_momentum: 0.2
  pillars: {size: [0.2, 0.2], width: 16, features: local}
  bev: {widths: [16, 16], strides: [2, 2], depths: [0, 1], upsample: [1, 2], out_widths: [16, 16]}
  head:
    anchors:
      Car: {size: [3.9, 1.6, 1.56], bottom: -1.7, match: [0.55, 0.55]}
      Pedestrian: {size: [0.8, 0.6, 1.73], bottom: -1.7, match: [0.4, 0.4]}
      Cyclist: {size: [1.76, 0.6, 1.73], bottom: -1.7, match: [0.4, 0.4]}
    placement: centers
    scores: own
    code_scale: 0.15
  loss: {heatmap: 3, offset: 5, z: 2.5, size: 1.5, yaw: 2.5, knee: 0.01, direction: 0.6, overlap: 2, quality: 1}
decode: {quality_power: 1, vote_overlap: 0.7}
train: {epochs: 1, learning_rate: 0.02, weight_decay: 0, schedule: {rise: 0.15}}
