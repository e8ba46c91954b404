# Your own scans and labels. The classes, range, fields, intensity scale and val frames are derived from them.
format: 1
data:
  kind: plain
  camera_view_only: false
  labels: auto
score:
  protocol: lidar
