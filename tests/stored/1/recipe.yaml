# A detector of made-up crates, with a burn-in and two rounds of mining.
format: 1
name: stored
data:
  range: [0, -6.4, -3, 12.8, 6.4, 1]
model:
  type: centerpoint
  norm_momentum: 0.2
  voxels: {size: [0.4, 0.4, 0.5], features: local}
  sparse: {widths: [4, 4], depths: [0, 0], sites: divided, height: collapse, out_width: 4}
  bev: {widths: [4], strides: [1], depths: [1], upsample: [1], out_widths: [4]}
  head: {width: 0}
decode: {min_score: 0, max_boxes: 3}
method:
  name: stored
  rounds: {count: 2}
  teacher: {min_score: 0}
  miner: {type: fixed, min_consistency: [0]}
train: {epochs: 30, batch_size: 2, learning_rate: 0.05}
