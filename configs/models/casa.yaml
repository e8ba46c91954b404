# CasA on Voxel R-CNN (Wu et al., IEEE TGRS 2022) at the size and schedule of its authors' KITTI model CasA-V: 2 devices of 2 frames.
format: 1
extends: second
model:
  voxels: {size: [0.05, 0.05, 0.05]}
  sparse: {out_width: 64}
  bev: {widths: [64, 128], depths: [4, 4], out_widths: [128, 128]}
  proposals:
    near_points: 10
    training: {max_boxes: 4000}
    inference: {max_boxes: 4000, nms_overlap: 0.75}
  second_stage:
    type: casa
    pooling: {levels: [3, 3, 4, 4], radii: [0.4, 0.8, 0.8, 1.6], reaches: [2, 4, 2, 4]}
    sampling: {count: 160}
    targets:
      foreground: [0.45, 0.5, 0.55]
      score_ramp: [0.15, 0.65]
      classes:
        Car: {foreground: [0.5, 0.55, 0.6], score_ramp: [0.25, 0.75]}
    loss: {alignment: 1.5}
decode:
  min_score: 0.7
  nms_overlap: 0.1
augment:
  pyramids: {drop_chance: 0.25, thin_chance: 0.05, swap_chance: 0.1}
train:
  batch_size: 2
  micro_batches: 2
  learning_rate: 0.01
datasets:
  kitti:
    augment:
      paste: {counts: [15, 10, 10], top_up: false}
  nuscenes:
    model:
      voxels: {size: [0.1, 0.1, 0.1]}
  waymo:
    model:
      voxels: {size: [0.1, 0.1, 0.075]}
