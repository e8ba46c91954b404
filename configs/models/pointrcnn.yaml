# PointRCNN (Shi, Wang and Li, CVPR 2019) at the size and schedule of OpenPCDet's KITTI model: 8 devices of 2 frames.
format: 1
model:
  type: points
  backbone: points
  points:
    count: 16384
    levels:
      - count: 4096
        scales: [{radius: 0.1, widths: [16, 16, 32]}, {radius: 0.5, neighbours: 32, widths: [32, 32, 64]}]
        up: [128, 128]
      - count: 1024
        scales: [{radius: 0.5, widths: [64, 64, 128]}, {radius: 1, neighbours: 32, widths: [64, 96, 128]}]
        up: [256, 256]
      - count: 256
        scales: [{radius: 1, widths: [128, 196, 256]}, {radius: 2, neighbours: 32, widths: [128, 196, 256]}]
        up: [512, 512]
      - count: 64
        scales: [{radius: 2, widths: [256, 256, 512]}, {radius: 4, neighbours: 32, widths: [256, 384, 512]}]
        up: [512, 512]
  head:
    sizes: {Car: [3.9, 1.6, 1.56], Pedestrian: [0.8, 0.6, 1.73], Cyclist: [1.76, 0.6, 1.73]}
  loss: {offset: 1, z: 1, size: 1, yaw: 1, knee: 0.11111}
  proposals:
    inference: {max_boxes: 9000, nms_overlap: 0.85}
  second_stage:
    type: pointrcnn
    pooling:
      levels:
        - {count: 128, scales: [{radius: 0.2, widths: [128, 128, 128]}]}
        - {count: 32, scales: [{radius: 0.4, widths: [128, 128, 256]}]}
    dropout: 0
    targets: {score_ramp: [0.45, 0.6], ignore_ramp: true}
decode:
  max_boxes: 4096
  max_kept: 500
train:
  epochs: 80
  batch_size: 2
  micro_batches: 8
  learning_rate: 0.01
  average: {horizon: 0}
datasets:
  kitti:
    augment:
      paste: {counts: [20, 15, 15]}
