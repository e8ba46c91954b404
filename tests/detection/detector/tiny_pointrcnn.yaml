# Just large enough to learn two frames by heart.
format: 1
extends: pointrcnn-lite
model:
  points:
    count: 512
    levels:
      - {count: 128, scales: [{radius: 0.8, neighbours: 8, widths: [16, 16]}], up: [24]}
      - {count: 32, scales: [{radius: 3, neighbours: 8, widths: [24]}], up: [24]}
  head: {widths: [24]}
  loss: {direction: 3}
  proposals:
    training: {max_kept: 16}
    inference: {min_score: 0, max_kept: 16, nms_overlap: 0.5}
  second_stage:
    pooling:
      points: 16
      widths: [16]
      levels: [{count: 8, scales: [{radius: 1, neighbours: 4, widths: [16]}]}]
      whole: [24]
    towers: [24]
    sampling: {count: 24}
train: {learning_rate: 0.02, weight_decay: 0, schedule: {rise: 0.15}}
