# nuScenes (Caesar et al., CVPR 2020), with OpenPCDet's settings.
format: 1
data:
  kind: nuscenes
  classes: [car, truck, construction_vehicle, bus, trailer, barrier, motorcycle, bicycle, pedestrian, traffic_cone]
  fields: [x, y, z, intensity, time_lag]
  range: [-51.2, -51.2, -5, 51.2, 51.2, 3]
  camera_view_only: false
  sweeps: 10
  balance_classes: true
augment:
  paste:
    counts: [2, 3, 7, 4, 6, 2, 6, 6, 2, 2]
  global: {flip_x_chance: 0.5, rotation: 0.3925}
score:
  protocol: nuscenes
