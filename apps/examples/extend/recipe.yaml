# The demo's small backbone with this project's head, loss and miner:
#   my_lode train recipe.yaml --data DIR --out RUN
format: 1
name: cells
data:
  classes: [Car]
  range: [0, -12.8, -3, 25.6, 12.8, 1]
model:
  type: cells
  norm_momentum: 0.05
  voxels: {size: [0.1, 0.1, 0.125], features: local}
  sparse: {widths: [16, 32, 32, 48], depths: [0, 1, 1, 1], sites: divided, height: collapse, out_width: 48}
  bev: {widths: [48], strides: [1], depths: [2], upsample: [1], out_widths: [48]}
decode: {min_score: 0.05}
augment:
  paste: {counts: [8], placement: ground, tries: 4, avoid_obstacles: true, turn: 0.5, mirror_chance: 0.5}
train: {epochs: 12, optimizer: muon, learning_rate: 0.008}
method:
  name: my-method
  smoothness: {weight: 2}
  rounds: {count: 2, renew: true}
  teacher: {min_score: 0.05}
  miner: {type: grounded, share: 0.7}
  background: {min_share: 0.3}
