# CenterPoint (Yin, Zhou and Krähenbühl, CVPR 2021) at the size and schedule of CoIn's KITTI experiments, and of
# OpenPCDet's for nuScenes and Waymo.
format: 1
model:
  type: centerpoint
  voxels: {size: [0.05, 0.05, 0.1], max_points: 5, max_in_training: 16000, max_in_inference: 40000}
  sparse: {widths: [16, 32, 64, 128], depths: [2, 2, 2, 2], residual: true, out_width: 128}
  bev: {widths: [128], strides: [1], depths: [5], upsample: [2], out_widths: [256]}
  head: {width: 64}
train:
  epochs: 40
  batch_size: 2
  micro_batches: 5
  learning_rate: 0.003
  average: {horizon: 0}
datasets:
  kitti:
    augment:
      paste: {counts: [20, 15, 15]}
    imported:
      decode: {center_range: [-75.2, -75.2, -2, 75.2, 75.2, 4]}
  nuscenes:
    model:
      voxels: {size: [0.1, 0.1, 0.2], max_points: 10, max_in_training: 60000, max_in_inference: 60000}
      bev: {widths: [128, 256], strides: [1, 2], depths: [5, 5], upsample: [1, 2], out_widths: [256, 256]}
      head: {groups: [1, 2, 2, 1, 2, 2], velocity: true}
      # As published, the fifth of a weight that was meant for the velocity falls on the yaw.
      loss: {offset: 0.25, z: 0.25, size: 0.25, yaw: 0.05, velocity: 0.25}
    decode: {nms_overlap: 0.2, max_kept: 83}
    imported:
      decode: {center_range: [-61.2, -61.2, -10, 61.2, 61.2, 10]}
    train: {epochs: 30, batch_size: 4, micro_batches: 8}
  waymo:
    model:
      voxels: {size: [0.1, 0.1, 0.15], max_in_training: 150000, max_in_inference: 150000}
      bev: {widths: [128, 256], strides: [1, 2], depths: [5, 5], upsample: [1, 2], out_widths: [256, 256]}
    decode: {nms_overlap: 0.7}
    imported:
      decode: {center_range: [-75.2, -75.2, -2, 75.2, 75.2, 4]}
    train: {epochs: 30, batch_size: 4, micro_batches: 8}
