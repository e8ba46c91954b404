# The form of centerpoint on a small range, and just wide enough to take each fast path. It stands alone, so that
# tuning a built-in model changes no test.
format: 1
name: fast-paths
data:
  range: [3.2, -4.8, -3, 12.8, 4.8, 1]
model:
  type: centerpoint
  norm_momentum: 0.5
  voxels: {size: [0.2, 0.2, 0.25], max_points: 5}
  sparse: {widths: [8, 32, 64], depths: [1, 0, 1], residual: true, out_width: 16}
  bev: {widths: [32, 24], strides: [1, 2], depths: [1, 0], upsample: [1, 2], out_widths: [16, 16]}
  head: {width: 32}
decode:
  min_score: 0
  max_boxes: 20
train:
  epochs: 2
  batch_size: 1
  learning_rate: 0.003
