# Just large enough to learn two frames by heart.
format: 1
model:
  type: centerpoint
  norm_momentum: 0.2
  voxels: {size: [0.2, 0.2, 0.25], features: local}
  sparse: {widths: [8, 16, 16], depths: [0, 1, 0], sites: divided, height: collapse, out_width: 16}
  bev: {widths: [16], strides: [1], depths: [1], upsample: [2], out_widths: [24]}
  head: {width: 0, axis: true}
  targets: {reach: 1}
train: {epochs: 1, learning_rate: 0.02, weight_decay: 0, schedule: {rise: 0.15}}
