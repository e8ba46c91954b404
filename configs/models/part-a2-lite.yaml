# A small Part-A2 head behind centerpoint-lite, with a U-Net that ends at the second stage.
format: 1
extends: common/lite-rois
model:
  decoder: {finest: 2, blocks: false}
  second_stage:
    type: part-a2
    point_head: {widths: []}
    pooling: {grid: [8, 5, 4], margin: 0.8, places: true, widths: [16, 16]}
