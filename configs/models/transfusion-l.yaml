# TransFusion-L (Bai et al., CVPR 2022) at the size and schedule of OpenPCDet's nuScenes model: 8 devices of 4 frames.
format: 1
default_dataset: nuscenes
model:
  type: transfusion
  voxels: {size: [0.05, 0.05, 0.1], max_points: 10, max_in_training: 120000, max_in_inference: 160000}
  sparse: {widths: [16, 32, 64, 128], depths: [2, 2, 2, 2], residual: true, bias: false, out_width: 128}
  bev: {widths: [128, 256], strides: [1, 2], depths: [5, 5], upsample: [1, 2], out_widths: [256, 256]}
  head: {width: 128, crowded: [pedestrian, traffic_cone]}
  loss: {offset: 0.25, z: 0.25, size: 0.25, yaw: 0.25}
decode:
  min_score: 0
  nms: false
augment:
  paste: {until: 0.75}
train:
  epochs: 20
  batch_size: 4
  micro_batches: 8
  learning_rate: 0.001
  beta2: 0.999
  max_gradient_norm: 35
  schedule: {momentum: [0.9, 0.8052631]}
  average: {horizon: 0}
datasets:
  nuscenes:
    data:
      range: [-54, -54, -5, 54, 54, 3]
    model:
      voxels: {size: [0.075, 0.075, 0.2]}
      head: {velocity: true}
      loss: {velocity: 0.05}
    augment:
      global: {rotation: 0.7854, scale: [0.9, 1.1], shift: 0.5, shift_z: 0.5}
    imported:
      decode: {center_range: [-61.2, -61.2, -10, 61.2, 61.2, 10]}
  waymo:
    model:
      voxels: {size: [0.1, 0.1, 0.15]}
