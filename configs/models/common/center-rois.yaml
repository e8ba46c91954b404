# For a published second stage behind a centre head, whose detections are its RoIs.
format: 1
extends: centerpoint-plain
model:
  proposals:
    training: {min_score: 0.1, max_boxes: 500, nms_overlap: 0.7, max_kept: 500}
    inference: {min_score: 0.1, max_boxes: 500, nms_overlap: 0.7, max_kept: 500}
train:
  learning_rate: 0.01
  weight_decay: 0.001
datasets:
  kitti:
    model:
      proposals:
        training: {min_score: 0.01}
        inference: {min_score: 0.01}
    augment:
      paste: {counts: [15, 10, 10], top_up: false}
