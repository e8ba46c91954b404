# What the second stages behind centerpoint-lite share. They are set up to learn from a few hundred frames.
format: 1
extends: centerpoint-lite
model:
  proposals:
    training: {max_boxes: 512, nms_overlap: 0.8, max_kept: 128}
    # Several proposals stay on each object, so that their refined boxes can vote.
    inference: {min_score: 0.01, max_boxes: 256, nms_overlap: 0.9, max_kept: 96}
  second_stage:
    shared: [128, 128]
    towers: [96]
    dropout: 0.1
    describe: true
    code_scale: 0.1
    jitter: {copies: 4}
    sampling: {count: 96, foreground_share: 0.625, hard_share: 0.5}
    targets:
      foreground: [0.4]
      score_ramp: [0.2, 0.8]
      classes:
        Car: {foreground: [0.5], score_ramp: [0.35, 0.9]}
    loss: {box: 2, beta: 0.02}
decode:
  blend: {score: 0.25}
