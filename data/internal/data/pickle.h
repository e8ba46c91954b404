#pragma once

// A pickle is a program for a small stack machine, with which Python imports any function and calls it. Here
// an import or a call only becomes a node that records it, so reading one runs nothing.

#include <cstdint>
#include <deque>
#include <string_view>
#include <vector>

#include "data/byte_reader.h"

namespace lode {

struct PickleValue {
  enum class Kind {
    none,
    integer,     // Or a truth value.
    text,        // Or bytes.
    sequence,    // A list, a tuple or a set.
    dictionary,  // Its items alternate between key and value.
    global,      // `module`.`text`.
    call,        // Of `function` with `arguments`. Its items are those that were added to the result.
    persistent,  // A reference to data outside the pickle, described by `arguments`.
    other,       // A real number, or an integer of more than 64 bits.
  };

  Kind kind = Kind::none;
  std::int64_t integer = 0;
  std::string_view text;
  std::string_view module;
  const PickleValue* function = nullptr;
  const PickleValue* arguments = nullptr;
  /// What the result of a call was then told to become.
  const PickleValue* state = nullptr;
  std::vector<const PickleValue*> items;

  /// A dictionary's value, or null.
  const PickleValue* find(std::string_view key) const {
    for (std::size_t index = 0; index + 1 < items.size(); index += 2) {
      if (items[index]->text == key) return items[index + 1];
    }
    return nullptr;
  }

  bool is_call_of(std::string_view module_name, std::string_view name) const {
    return kind == Kind::call && function->kind == Kind::global && function->module == module_name &&
           function->text == name;
  }
};

/// The values may form cycles, and their texts point into the reader's buffer.
class Pickle {
 public:
  /// A checkpoint with its optimiser's state takes about 100 for each of its weights.
  static constexpr std::int64_t kMaxInstructions = 2'000'000;

  /// Reads one pickle of protocol 2 to 5, and leaves the reader behind it.
  explicit Pickle(ByteReader& reader);
  Pickle(const Pickle&) = delete;
  Pickle& operator=(const Pickle&) = delete;

  const PickleValue& root() const { return *root_; }
  const std::deque<PickleValue>& values() const { return values_; }

 private:
  std::deque<PickleValue> values_;
  const PickleValue* root_;
};

}  // namespace lode
