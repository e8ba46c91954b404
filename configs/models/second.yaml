# SECOND (Yan, Mao and Li, Sensors 2018) at the size and schedule of OpenPCDet's KITTI model: 8 devices of 4 frames.
format: 1
model:
  type: anchor
  voxels: {size: [0.05, 0.05, 0.1], max_points: 5, max_in_training: 16000, max_in_inference: 40000}
  sparse: {widths: [16, 32, 64, 64], depths: [1, 2, 2, 2], out_width: 128}
  bev: {widths: [128, 256], strides: [1, 2], depths: [5, 5], upsample: [1, 2], out_widths: [256, 256]}
  head:
    anchors:
      Car: {size: [3.9, 1.6, 1.56], bottom: -1.78, match: [0.45, 0.6]}
      Pedestrian: {size: [0.8, 0.6, 1.73], bottom: -0.6, match: [0.35, 0.5]}
      Cyclist: {size: [1.76, 0.6, 1.73], bottom: -0.6, match: [0.35, 0.5]}
decode:
  max_boxes: 4096
  nms_overlap: 0.01
  max_kept: 500
train:
  epochs: 80
  batch_size: 4
  micro_batches: 8
  learning_rate: 0.003
  average: {horizon: 0}
datasets:
  kitti:
    augment:
      paste: {counts: [20, 15, 15]}
  nuscenes:
    model:
      voxels: {size: [0.1, 0.1, 0.2], max_points: 10, max_in_training: 60000, max_in_inference: 60000}
  waymo:
    model:
      voxels: {size: [0.1, 0.1, 0.15], max_in_training: 150000, max_in_inference: 150000}
      head:
        anchors:
          Vehicle: {size: [4.7, 2.1, 1.7], bottom: 0, match: [0.4, 0.55]}
          Pedestrian: {size: [0.91, 0.86, 1.73], bottom: 0, match: [0.35, 0.5]}
          Cyclist: {size: [1.78, 0.84, 1.78], bottom: 0, match: [0.35, 0.5]}
    decode: {nms_overlap: 0.7}
    train: {epochs: 30}
