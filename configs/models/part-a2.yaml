# Part-A2 (Shi et al., TPAMI 2021) at the size and schedule of OpenPCDet's KITTI model: 8 devices of 4 frames.
format: 1
extends: second
model:
  decoder: {finest: 1}
  second_stage:
    type: part-a2
    point_head: {widths: []}
    shared: [256, 256, 256]
    targets: {foreground: [0.65]}
decode:
  nms_overlap: 0.1
train:
  learning_rate: 0.01
datasets:
  kitti:
    model:
      head:
        anchors:
          Pedestrian: {bottom: -1.78}
          Cyclist: {bottom: -1.78}
  waymo:
    model:
      proposals:
        inference: {max_boxes: 4096, nms_overlap: 0.85, max_kept: 300}
      second_stage:
        pooling: {grid: [10, 10, 10]}
    decode: {nms_overlap: 0.7}
    train: {batch_size: 2}
