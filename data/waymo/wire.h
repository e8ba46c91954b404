#pragma once

// Protocol buffers without their schema: a message is a run of fields, each with a number and a wire type.

#include <protozero/pbf_reader.hpp>
#include <string_view>
#include <vector>

#include "data/byte_reader.h"

namespace lode {

/// Its readers fail unless it has the wire type that they expect.
class WireField {
 public:
  /// Takes the field that the reader is at.
  explicit WireField(protozero::pbf_reader& reader) : number_(reader.tag()), type_(reader.wire_type()) {
    if (type_ == Type::varint) {
      integer_ = reader.get_int64();
    } else if (type_ == Type::length_delimited) {
      const protozero::data_view view = reader.get_view();
      bytes_ = {view.data(), view.size()};
    } else {
      const char* const start = reader.data().data();
      reader.skip();
      bytes_ = {start, reader.data().data()};
    }
  }

  std::uint32_t number() const { return number_; }

  std::int64_t integer() const {
    expect(type_ == Type::varint);
    return integer_;
  }

  /// A text or a message.
  std::string_view bytes() const {
    expect(type_ == Type::length_delimited);
    return bytes_;
  }

  template <class Real>
  Real real() const {
    expect(type_ != Type::length_delimited && bytes_.size() == sizeof(Real));
    return ByteReader(bytes_).get<Real>();
  }

  /// A repeated field may be packed, or come once for each value.
  template <class Real>
  void append_to(std::vector<Real>& values) const {
    if (type_ != Type::length_delimited) return values.push_back(real<Real>());
    for (ByteReader reader(bytes_); !reader.rest().empty();) values.push_back(reader.get<Real>());
  }

  void append_integers_to(std::vector<std::int64_t>& values) const {
    if (type_ != Type::length_delimited) return values.push_back(integer());
    const char* const end = bytes_.data() + bytes_.size();
    for (const char* next = bytes_.data(); next != end;)
      values.push_back(static_cast<std::int64_t>(protozero::decode_varint(&next, end)));
  }

 private:
  using Type = protozero::pbf_wire_type;

  void expect(bool condition) const {
    require(condition, "the field {} of a message has the wrong type, so this is not Waymo's format",
            number_);
  }

  std::uint32_t number_;
  Type type_;
  std::int64_t integer_ = 0;
  std::string_view bytes_;
};

template <class Visit>
void for_each_field(std::string_view message, const Visit& visit) {
  try {
    for (protozero::pbf_reader reader(message.data(), message.size()); reader.next();)
      visit(WireField(reader));
  } catch (const protozero::exception& error) {
    fail("a message is damaged or not in Waymo's format ({})", error.what());
  }
}

}  // namespace lode
