# A small PV-RCNN++ head behind centerpoint-lite. Its cubes turn with their RoIs.
format: 1
extends: common/lite-rois
model:
  second_stage:
    type: pv-rcnn++
    keypoints:
      count: 3072
      margin: 0.4
      map: output
      order: scattered
      sources:
        - {level: 0, rule: pick, half_widths: [0.25], sides: [2], cell_width: 8, widths: [32], out_width: 16, position: false}
        - {level: 3, rule: pick, folded: 32, half_widths: [0.6], sides: [2], cell_width: 16, widths: [48], out_width: 48, position: false}
      fused_width: 32
    point_head: {widths: [32]}
    pooling:
      grid: [6, 4, 3]
      aligned: true
      rule: pick
      folded: 16
      half_widths: [0.6]
      sides: [2]
      cell_width: 16
      widths: [48]
      out_width: 48
      position: false
