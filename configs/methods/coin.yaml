# CoIn (Xia et al., ICCV 2023): contrastive losses, and no penalty on cells that look like the labelled objects.
format: 1
method:
  name: coin
  burn_in: {repeats: 5}
  coin: {mccont: 0.5, lpcont: 0.5, inf_mining: true, key_score: 0.1}
# In the input of a linear head, cars differ by heading and size. CoIn needs features that tell only the class.
model: {class_features: 48}
# Without pasted objects, a frame with one label has nothing to contrast.
augment:
  paste: {until: 1}
