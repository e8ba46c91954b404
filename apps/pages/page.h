#pragma once

#include <lode/data/box.h>

#include <string>

#include "data/json.h"

namespace lode {

/// NAME.html of this folder, the content as the element `content`, and NAME.js, as one page. The content also
/// gets `kinds`: the name and colour of given, mined and found boxes.
std::string interactive_page(const std::string& name, Json content);

/// x, y, z, length, width, height and yaw, to the millimetre.
Json box_numbers(const Box& box);

}  // namespace lode
