# CenterPoint on voxels twice as large, with thinner layers and a linear head: it trains on a laptop in minutes.
format: 1
model:
  type: centerpoint
  norm_momentum: 0.05
  voxels: {size: [0.1, 0.1, 0.125], features: local}
  sparse: {widths: [16, 32, 64, 64], depths: [0, 1, 2, 2], sites: divided, height: collapse, out_width: 64}
  bev: {widths: [64], strides: [1], depths: [3], upsample: [2], out_widths: [48]}
  head: {width: 0, axis: true}
  targets: {reach: 1}
  loss: {offset: 0.5, z: 1.5, size: 1.5, yaw: 1, direction: 1, overlap: 2, quality: 1}
decode:
  min_score: 0.05
  quality_power: 1.5
  vote_overlap: 0.7
augment:
  object_noise: {turn: 0.1, shift: 0.1, scale: [0.95, 1.05]}
  paste:
    placement: ground
    tries: 6
    clearance: 0.1
    avoid_obstacles: true
    until: 0.85
    turn: 0.5
    mirror_chance: 0.5
    scale: [0.95, 1.05]
    stretch: 0.04
    push_chance: 0.25
    occlude_chance: 0.15
    brightness: [0.8, 1.2]
  global: {rotation: 0.4, shift_z: 0.1}
train:
  epochs: 40
  batch_size: 2
  optimizer: muon
  learning_rate: 0.008
  weight_decay: 0.05
  schedule: {rise: 0.25}
datasets:
  kitti:
    data:
      range: [0, -32, -3, 54.4, 32, 1]
    augment:
      paste:
        counts: [20, 6, 6]
  nuscenes:
    data: {intensity_scale: 0.004}
    model:
      voxels: {size: [0.1, 0.1, 0.25]}
      head: {velocity: true}
      loss: {velocity: 0.2}
  waymo:
    model:
      voxels: {size: [0.1, 0.1, 0.1875]}
