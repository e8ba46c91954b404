# Just large enough to learn two frames by heart. The head is the published one, but ignores no anchor.
format: 1
model:
  type: anchor
  norm_momentum: 0.2
  voxels: {size: [0.2, 0.2, 0.25], features: local}
  sparse: {widths: [8, 16, 16], depths: [0, 1, 0], sites: divided, height: collapse, out_width: 16}
  bev: {widths: [16], strides: [1], depths: [1], upsample: [2], out_widths: [24]}
  head:
    anchors:
      Car: {size: [3.9, 1.6, 1.56], bottom: -1.7, match: [0.55, 0.55]}
      Pedestrian: {size: [0.8, 0.6, 1.73], bottom: -1.7, match: [0.4, 0.4]}
      Cyclist: {size: [1.76, 0.6, 1.73], bottom: -1.7, match: [0.4, 0.4]}
train: {epochs: 1, learning_rate: 0.02, weight_decay: 0, schedule: {rise: 0.15}}
