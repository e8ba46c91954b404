# PointPillars (Lang et al., CVPR 2019) at the size and schedule of OpenPCDet's KITTI model: 8 devices of 4 frames.
format: 1
model:
  type: anchor
  backbone: pillars
  pillars: {size: [0.16, 0.16], width: 64, max_points: 32, max_in_training: 16000, max_in_inference: 40000}
  bev: {widths: [64, 128, 256], strides: [2, 2, 2], depths: [3, 5, 5], upsample: [1, 2, 4], out_widths: [128, 128, 128]}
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
    data:
      range: [0, -39.68, -3, 69.12, 39.68, 1]
    augment:
      paste: {counts: [15, 15, 15], top_up: false}
  waymo:
    data:
      range: [-74.88, -74.88, -2, 74.88, 74.88, 4]
    model:
      pillars: {size: [0.32, 0.32], max_points: 20, max_in_training: 150000, max_in_inference: 150000}
      bev: {strides: [1, 2, 2]}
      head:
        anchors:
          Vehicle: {size: [4.7, 2.1, 1.7], bottom: 0, match: [0.4, 0.55]}
          Pedestrian: {size: [0.91, 0.86, 1.73], bottom: 0, match: [0.35, 0.5]}
          Cyclist: {size: [1.78, 0.84, 1.78], bottom: 0, match: [0.35, 0.5]}
    decode: {nms_overlap: 0.7}
    train: {epochs: 30}
