format: 1
name: stored
augment:
  global:
    flip_x_chance: 0
    flip_y_chance: 0.5
    rotation: 0.7853982
    scale: [0.95, 1.05]
    shift: 0
    shift_z: 0
  object_noise:
    scale: [1, 1]
    shift: 0
    turn: 0
  paste:
    avoid_obstacles: false
    brightness: [1, 1]
    clearance: 0.01
    coarse_cell: [0.006, 0.003]
    coarse_chance: 0
    counts: [20]
    min_points: 5
    mirror_chance: 0
    occlude_chance: 0
    placement: original
    push: [1.1, 2]
    push_chance: 0
    scale: [1, 1]
    shift: 0
    shift_z: 0
    spin: 0
    stretch: 0
    top_up: true
    tries: 1
    turn: 0
    until: 1
  pyramids:
    drop_chance: 0
    points: 50
    swap_chance: 0
    thin_chance: 0
data:
  aliases: {}
  camera_view_only: false
  classes: [crate]
  fields: [x, y, z, intensity]
  intensity_scale: 1
  kind: plain
  labels: auto
  min_points: 0
  range: [0, -6.4, -3, 12.8, 6.4, 1]
  shuffle_points: true
  train_split: train
  val_split: val
decode:
  max_boxes: 3
  min_score: 0
  nms: true
  nms_overlap: 0.1
  quality_power: 0
  vote_overlap: 1
method:
  name: stored
  background:
    each_step: false
    enabled: true
    margin: 0
    max_boxes: 500
    max_overlap: 1
    min_score: 0.01
    min_share: 0
  burn_in:
    length: 1
  miner:
    first_min_score: [0.6]
    min_consistency: [0]
    min_points: [6]
    min_score: [0.9]
    relative: true
    type: fixed
  rounds:
    count: 2
    length: 1
    mine: true
    paste_mined: true
    rate: 1
    renew: false
    unlabelled: true
    wait: 0
  shuffle:
    enabled: false
    patches: [2, 2]
  stream:
    batch: 0
    memory: 100
    rounds: 2
  teacher:
    fuse_views: false
    horizon: 0.1
    min_score: 0
    warm_up: 0.08
    second_view:
      flip_x_chance: 0
      flip_y_chance: 1
      rotation: 0.7853982
      scale: [0.95, 1.05]
      shift: 0
      shift_z: 0
    views:
      flip: true
      overlaps: [0.7, 0.5]
      rotations: [0, -0.3926991, 0.3926991]
model:
  norm_momentum: 0.2
  type: centerpoint
  bev:
    depths: [1]
    out_widths: [4]
    strides: [1]
    upsample: [1]
    widths: [4]
  head:
    axis: false
    width: 0
  loss:
    heatmap: 1
    offset: 2
    overlap: 0
    quality: 0
    size: 2
    yaw: 2
    z: 2
  sparse:
    depths: [0, 0]
    discard: 0
    discard_input: 0
    height: collapse
    nrconv: false
    out_width: 4
    residual: false
    sites: divided
    widths: [4, 4]
  targets:
    gaussian_overlap: 0.1
    min_radius: 2
    reach: 0
  voxels:
    features: local
    max_in_inference: 0
    max_in_training: 0
    max_points: 0
    size: [0.4, 0.4, 0.5]
score:
  min_overlaps: [0.5]
  protocol: lidar
train:
  batch_size: 2
  beta2: 0.99
  epochs: 30
  epsilon: 1e-08
  learning_rate: 0.05
  max_gradient_norm: 10
  max_steps: 0
  micro_batches: 1
  optimizer: adamw
  seed: 0
  weight_decay: 0.01
  average:
    horizon: 0.05
    warm_up: 0.3
  schedule:
    end_divisor: 100000
    momentum: [0.95, 0.85]
    rise: 0.4
    start_divisor: 10
