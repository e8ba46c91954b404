# The Waymo Open Dataset (Sun et al., CVPR 2020), with OpenPCDet's settings: it trains on every fifth frame.
format: 1
data:
  kind: waymo
  classes: [Vehicle, Pedestrian, Cyclist]
  fields: [x, y, z, intensity, elongation]
  range: [-75.2, -75.2, -2, 75.2, 75.2, 4]
  camera_view_only: false
  train_stride: 5
augment:
  paste:
    counts: [15, 10, 10]
  global: {flip_x_chance: 0.5}
score:
  protocol: waymo
