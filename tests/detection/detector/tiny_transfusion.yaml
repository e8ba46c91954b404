# Just large enough to learn two frames by heart.
format: 1
model:
  type: transfusion
  norm_momentum: 0.2
  voxels: {size: [0.2, 0.2, 0.25], features: local}
  sparse: {widths: [8, 16, 16], depths: [0, 1, 0], sites: divided, height: collapse, out_width: 16}
  bev: {widths: [16], strides: [1], depths: [1], upsample: [1], out_widths: [24]}
  head: {width: 16, heads: 2, feed_forward: 16, branch_width: 16, queries: 24, dropout: 0.01, prior: -3, crowded: [Pedestrian]}
  targets: {matching: {distance: 5}}
  loss: {offset: 0.5, z: 0.5, size: 0.5, yaw: 0.5}
decode: {nms: false}
train: {epochs: 1, learning_rate: 0.02, optimizer: muon-all, weight_decay: 0, schedule: {rise: 0.15}}
