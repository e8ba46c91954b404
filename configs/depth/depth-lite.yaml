# A small network that completes a scan's depth, with or without the image. It learns without depth labels.
format: 1
depth:
  type: lite
  widths: [32, 48, 64, 64]
  head: [48, 48]
  window: [256, 80]
  squared_loss: 0.03
train:
  epochs: 80
  batch_size: 4
  optimizer: muon-all
  learning_rate: 0.006
  weight_decay: 0.05
  schedule: {rise: 0.1}
