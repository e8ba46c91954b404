#include "import/stored_tensor.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <vector>

#include "engine/check.h"
#include "engine/half.h"

namespace lode {
namespace {

template <class T>
T unaligned(const char* element) {
  T value;
  std::memcpy(&value, element, sizeof value);
  return value;
}

float from_double(const char* element) {
  return static_cast<float>(unaligned<double>(element));
}

float from_bfloat16(const char* element) {
  return bfloat16_to_float(unaligned<std::uint16_t>(element));
}

float from_half(const char* element) {
  return half_to_float(unaligned<std::uint16_t>(element));
}

constexpr std::array<ElementType, 13> kElementTypes = {{
    {"FloatStorage", 4, unaligned<float>},
    {"DoubleStorage", 8, from_double},
    {"HalfStorage", 2, from_half},
    {"BFloat16Storage", 2, from_bfloat16},
    {"LongStorage", 8, nullptr},
    {"IntStorage", 4, nullptr},
    {"ShortStorage", 2, nullptr},
    {"CharStorage", 1, nullptr},
    {"ByteStorage", 1, nullptr},
    {"BoolStorage", 1, nullptr},
    {"UntypedStorage", 1, nullptr},
    {"ComplexFloatStorage", 8, nullptr},
    {"ComplexDoubleStorage", 16, nullptr},
}};

}  // namespace

const ElementType& element_type(std::string_view storage) {
  const auto* const found = std::ranges::find(kElementTypes, storage, &ElementType::storage);
  require(found != kElementTypes.end(), "it holds an array of the unknown type '{}'", storage);
  return *found;
}

bool lies_within(const StoredTensor& tensor, std::int64_t count) {
  if (std::ranges::count(tensor.shape, 0) > 0) return true;
  std::int64_t room = count - 1 - tensor.offset;
  for (int axis = 0; axis < tensor.shape.rank() && room >= 0; ++axis) {
    const std::int64_t steps = tensor.shape[axis] - 1;
    if (steps > 0 && tensor.strides[axis] > room / steps) return false;
    room -= steps * tensor.strides[axis];
  }
  return room >= 0;
}

Tensor StoredTensor::load() const {
  require(type->to_float != nullptr, "a {} holds no real numbers", type->storage);
  std::vector<float> values(shape.count());
  for (std::int64_t index = 0; index < std::ssize(values); ++index) {
    std::int64_t place = offset;
    std::int64_t rest = index;
    for (int axis = shape.rank() - 1; axis >= 0; --axis) {
      place += rest % shape[axis] * strides[axis];
      rest /= shape[axis];
    }
    values[index] = type->to_float(storage->data() + place * type->bytes);
  }
  return Tensor::from(values, shape);
}

}  // namespace lode
