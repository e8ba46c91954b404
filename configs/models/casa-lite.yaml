# CasA's three rounds with the head of voxel-rcnn-lite, each on fewer RoIs.
format: 1
extends: voxel-rcnn-lite
model:
  second_stage:
    type: casa
    parts: {side: 5, width: 16}
    sampling: {count: 48}
    targets:
      foreground: [0.4, 0.45, 0.5]
      classes:
        Car: {foreground: [0.5, 0.55, 0.6]}
    # The terms are summed over the rounds, and should not drown those of the first stage.
    loss: {score: 0.5, box: 1, corner: 0.5, alignment: 0.25}
