# Simulated streets, made by `lode data synth --simulator streets`. They are full of objects, so none is pasted.
format: 1
data:
  kind: streets
  classes: [Car, Pedestrian, Cyclist, Truck]
  aliases: {Van: Car, Bus: Truck}
  range: [-51.2, -51.2, -3, 51.2, 51.2, 1]
  ground_height: -1.74
  camera_view_only: false
augment:
  global: {flip_x_chance: 0.5}
score:
  protocol: lidar
