# VirConv-L (Wu et al., CVPR 2023) at the size and schedule of its authors' KITTI model: cars only, on 8 devices of 2 frames.
format: 1
extends: second
data:
  classes: [Car]
  aliases: {Van: Car}
  fields: [x, y, z, intensity, red, green, blue, source]
  min_points: 1
  virtual: {colour_scale: 0}
model:
  voxels: {size: [0.05, 0.05, 0.05], max_in_training: 40000}
  sparse: {nrconv: true, depths: [2, 2, 2, 2], out_width: 64, discard: 0.1}
  bev: {widths: [64, 128], depths: [4, 4], out_widths: [128, 128]}
  proposals:
    near_points: 10
    training: {max_boxes: 4000}
    inference: {max_boxes: 2000, nms_overlap: 0.75, max_kept: 50}
  second_stage:
    type: virconv
    rounds: 1
    pooling: {levels: [3, 3, 4, 4], radii: [0.4, 0.8, 0.8, 1.6], reaches: [2, 4, 2, 4]}
    virtual_pooling: {grid: [4, 4, 4], levels: [3, 3, 4, 4], radii: [0.4, 0.8, 0.8, 1.6], reaches: [2, 4, 2, 4]}
    dropout: 0.01
    sampling: {count: 160}
    targets:
      foreground: [0.5]
      score_ramp: [0.15, 0.65]
      classes:
        Car: {foreground: [0.55], score_ramp: [0.25, 0.75]}
    loss: {alignment: 1.5}
decode:
  min_score: 0.5
  nms_overlap: 0.03
  vote_overlap: 0.85
augment:
  paste: {counts: [20], top_up: false, coarse_chance: 0.5, spin: 0.7854, shift: 1, shift_z: 0.5}
  pyramids: {drop_chance: 0.25, thin_chance: 0.05, swap_chance: 0.1}
train:
  epochs: 50
  batch_size: 2
  learning_rate: 0.01
