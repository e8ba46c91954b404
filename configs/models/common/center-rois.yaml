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
# The head's limit on the centres falls on the proposals, and none on the refined boxes.
imported:
  decode: {center_range: []}
datasets:
  kitti:
    model:
      proposals:
        training: {min_score: 0.01}
        inference: {min_score: 0.01}
    augment:
      paste: {counts: [15, 10, 10], top_up: false}
    imported:
      model:
        proposals:
          inference: {center_range: [-75.2, -75.2, -2, 75.2, 75.2, 4]}
  nuscenes:
    imported:
      model:
        proposals:
          inference: {center_range: [-61.2, -61.2, -10, 61.2, 61.2, 10]}
  waymo:
    imported:
      model:
        proposals:
          inference: {center_range: [-75.2, -75.2, -2, 75.2, 75.2, 4]}
