# PENet (Hu et al., ICRA 2021) at its published size, on the part of the image that VirConv gives it. It is for `lode import`.
format: 1
depth: {type: penet, width: 32, window: [1216, 352]}
