# The recipe of the shipped weights `street`. Their card gives the command.
format: 1
name: street
extends: street
data:
  aliases: {trailer: Truck, construction_vehicle: Truck, vehicle.emergency.police: Car}
  also_repeats: [8, 25]
augment:
  # KITTI's frames show only the view ahead.
  global: {rotation: 1.57}
train:
  learning_rate: 0.003
