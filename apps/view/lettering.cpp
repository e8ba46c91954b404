#include "view/lettering.h"

#include <map>

namespace lode {

void fill(Image& image, int u, int v, int width, int height, Colour colour) {
  for (int row = v; row < v + height; ++row) {
    for (int column = u; column < u + width; ++column) {
      if (image.contains(column, row)) image.at(column, row) = colour;
    }
  }
}

int write_text(Image& image, int u, int v, std::string_view text, Colour colour) {
  constexpr int kDot = 2;
  // Rows of five dots from the top, each followed by a blank.
  constexpr int kAdvance = 6;
  static const std::map<char, std::string_view> glyphs = {
      {'0', ".###. #...# #..## #.#.# ##..# #...# .###."},
      {'1', "..#.. .##.. ..#.. ..#.. ..#.. ..#.. .###."},
      {'2', ".###. #...# ....# ...#. ..#.. .#... #####"},
      {'5', "##### #.... ####. ....# ....# #...# .###."},
      {'d', "....# ....# .#### #...# #...# #...# .####"},
      {'e', "..... ..... .###. #...# ##### #.... .###."},
      {'f', "..##. .#... ###.. .#... .#... .#... .#..."},
      {'g', "..... ..... .#### #...# #...# #...# .#### ....# .###."},
      {'i', "..#.. ..... .##.. ..#.. ..#.. ..#.. .###."},
      {'m', "..... ..... ##.#. #.#.# #.#.# #.#.# #.#.#"},
      {'n', "..... ..... #.##. ##..# #...# #...# #...#"},
      {'o', "..... ..... .###. #...# #...# #...# .###."},
      {'u', "..... ..... #...# #...# #...# #..## .##.#"},
      {'v', "..... ..... #...# #...# #...# .#.#. ..#.."},
      {' ', ""}};
  for (const char letter : text) {
    const std::string_view dots = glyphs.at(letter);
    for (int dot = 0; dot < std::ssize(dots); ++dot) {
      if (dots[dot] == '#')
        fill(image, u + dot % kAdvance * kDot, v + dot / kAdvance * kDot, kDot, kDot, colour);
    }
    u += kAdvance * kDot;
  }
  return u;
}

}  // namespace lode
