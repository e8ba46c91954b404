format: 1
extends: pointrcnn
data: {range: [0, -4.8, -3, 12.8, 4.8, 1]}
model:
  points:
    count: 512
    levels:
      - {count: 128, scales: [{radius: 0.3, neighbours: 4, widths: [3, 4]}, {radius: 0.8, neighbours: 8, widths: [3, 3, 4]}], up: [5, 6]}
      - {count: 24, scales: [{radius: 2, neighbours: 8, widths: [4, 5]}], up: [6, 4]}
  head: {widths: [6, 6]}
  proposals:
    inference: {max_kept: 30}
  second_stage:
    pooling:
      points: 16
      widths: [5, 6]
      levels: [{count: 8, scales: [{radius: 0.6, neighbours: 4, widths: [5, 6]}]}]
      whole: [6, 8]
    towers: [6, 6]
