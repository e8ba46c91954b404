# The augmentation, schedule and range of all lite models.
format: 1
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
