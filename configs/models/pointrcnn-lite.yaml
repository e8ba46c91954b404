# A thin PointRCNN on fewer points, with one ball for each level and a single PointNet on each RoI.
format: 1
extends: common/lite
model:
  type: points
  backbone: points
  points:
    count: 8192
    far: 20
    features: local
    levels:
      - {count: 3072, scales: [{radius: 0.5, neighbours: 12, widths: [16, 32]}], up: [48]}
      - {count: 1024, scales: [{radius: 1.2, widths: [48, 64]}], up: [64]}
      - {count: 384, scales: [{radius: 2.4, widths: [64, 96]}], up: [96]}
      - {count: 128, scales: [{radius: 4.8, widths: [96, 96]}], up: [96]}
  head:
    sizes: {Car: [3.9, 1.6, 1.56], Pedestrian: [0.8, 0.6, 1.73], Cyclist: [1.76, 0.6, 1.73]}
    widths: [48]
    axis: true
    prior: -3
  loss: {heatmap: 3, offset: 5, z: 2.5, size: 1.5, yaw: 1, direction: 0.5, knee: 0.02}
  proposals:
    # Every point of a near car proposes it, and must not crowd out the few points of a far one.
    training: {min_score: 0.03, max_boxes: 4096, nms_overlap: 0.5, max_kept: 128}
    inference: {min_score: 0.1, max_boxes: 4096, nms_overlap: 0.75, max_kept: 256}
  second_stage:
    type: pointrcnn
    pooling: {points: 64, margin: 1, places: true, detach: false, widths: [48, 48], levels: [], whole: [64, 128]}
    towers: [128, 96]
    dropout: 0
    describe: true
    code_scale: 0.1
    jitter: {copies: 4}
    sampling: {count: 96, foreground_share: 0.625, hard_share: 0.5}
    targets:
      foreground: [0.35]
      score_ramp: [0.2, 0.8]
      classes:
        Car: {foreground: [0.45], score_ramp: [0.35, 0.9]}
    loss: {box: 2, beta: 0.02}
decode:
  min_score: 0.05
  vote_overlap: 0.7
  blend: {score: 0.25}
train:
  optimizer: muon-all
