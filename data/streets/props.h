#pragma once

// All that a street can hold. Each call draws another size and build.

#include "streets/prop.h"

namespace lode::streets {

/// `largeness` runs from 0, for a region of small cars, to 1, for one of large ones. It may give a van.
Prop car(double largeness, Dice& dice);
Prop truck(Dice& dice);
Prop bus(Dice& dice);
Prop trailer(Dice& dice);

Prop pedestrian(Dice& dice);
Prop cyclist(Dice& dice);
/// A bicycle or a scooter without a rider, which is scenery.
Prop parked_cycle(Dice& dice);

/// A lamp post, a sign, a traffic light or a bollard.
Prop pole(Dice& dice);
/// Something of about a person's size: a bin, a cabinet, a meter, a board or a young tree.
Prop small_furniture(Dice& dice);
/// Something of about a car's size: a skip, a shelter, a row of bins, a bench or a stack.
Prop large_furniture(Dice& dice);
Prop cafe_table(Dice& dice);

Prop bush(Dice& dice);
/// A patch of tall grass or brambles.
Prop weeds(Dice& dice);
Prop tree(Dice& dice);

// These run along x.
Prop hedge(double length, Dice& dice);
/// A wall, a railing, a mesh or a wooden fence.
Prop fence(double length, Dice& dice);
Prop guard_rail(double length, Dice& dice);
/// Its front faces -y.
Prop building(double length, Dice& dice);

}  // namespace lode::streets
