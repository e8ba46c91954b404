#include "maps/map_layout.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <span>
#include <utility>

#include "engine/arguments.h"

namespace lode {
namespace {

using Kinds = MapLayout::Kinds;

/// Gives two places one kind if `describe` says the same of them.
template <class Describe>
Kinds kinds_by(std::int64_t places, const Describe& describe) {
  std::map<Kinds, std::int32_t> known;
  Kinds kinds;
  for (std::int64_t place = 0; place < places; ++place)
    kinds.push_back(
        known.try_emplace(describe(place), static_cast<std::int32_t>(known.size())).first->second);
  return kinds;
}

std::int64_t count_kinds(const Kinds& kinds) {
  return kinds.empty() ? 0 : std::ranges::max(kinds) + 1;
}

/// The places [begin, end) along an axis.
struct Span {
  std::int64_t begin, end;
};

/// One axis of a convolution.
struct Axis {
  std::int64_t inputs, outputs, kernel, stride, padding;

  static Axis lines(const ConvGeometry& g) {
    return {g.in_height, g.out_height, g.kernel_height, g.stride, g.padding};
  }
  static Axis columns(const ConvGeometry& g) {
    return {g.in_width, g.out_width, g.kernel_width, g.stride, g.padding};
  }

  Kinds output_kinds(const Kinds& input_kinds) const {
    return kinds_by(outputs, [&](std::int64_t output) {
      Kinds window;
      for (std::int64_t tap = 0; tap < kernel; ++tap) {
        const std::int64_t input = output * stride - padding + tap;
        window.push_back(input >= 0 && input < inputs ? input_kinds[input] : -1);
      }
      return window;
    });
  }
  std::vector<Span> outputs_of_each_input() const {
    std::vector<Span> spans;
    for (std::int64_t input = 0; input < inputs; ++input) {
      spans.push_back({divide_up(std::max<std::int64_t>(input + padding - kernel + 1, 0), stride),
                       std::min((input + padding) / stride + 1, outputs)});
    }
    return spans;
  }
  std::vector<Span> inputs_of_each_output() const {
    std::vector<Span> spans;
    for (std::int64_t output = 0; output < outputs; ++output) {
      const std::int64_t first = output * stride - padding;
      spans.push_back({std::max<std::int64_t>(first, 0), std::min(first + kernel, inputs)});
    }
    return spans;
  }
};

/// A cell as its frame, line and column.
struct Place {
  std::int32_t frame, y, x;

  Place(std::int32_t cell, MapSize size)
      : frame(cell / static_cast<std::int32_t>(size.width * size.height)),
        y(cell / static_cast<std::int32_t>(size.width) - frame * static_cast<std::int32_t>(size.height)),
        x(cell % static_cast<std::int32_t>(size.width)) {}
};

/// Marks in a map of the size `to` the spans of each of `cells`.
std::vector<std::uint8_t> spread(std::span<const std::int32_t> cells, const std::vector<Span>& lines,
                                 const std::vector<Span>& columns, MapSize to) {
  std::vector<std::uint8_t> marks(to.cells());
  const MapSize from = {to.frames, std::ssize(lines), std::ssize(columns)};
  for (std::size_t first = 0, last = 0; first < cells.size(); first = ++last) {
    const Place place(cells[first], from);
    // Neighbours in a line whose spans touch are marked together.
    Span run = columns[place.x];
    for (std::int64_t x = place.x + 1; x < from.width && last + 1 < cells.size() &&
                                       cells[last + 1] == cells[last] + 1 && columns[x].begin <= run.end;
         ++x, ++last) {
      run.end = columns[x].end;
    }
    if (run.begin >= run.end) continue;
    for (std::int64_t y = lines[place.y].begin; y < lines[place.y].end; ++y)
      std::fill_n(&marks[(place.frame * to.height + y) * to.width + run.begin], run.end - run.begin, 1);
  }
  return marks;
}

}  // namespace

MapLayout::MapLayout(MapSize size, Device device) : size_(size), device_(device) {
  require_countable("a feature map", size.dims().count());
}

MapLayout::MapLayout(MapSize size, Device device, const std::vector<std::uint8_t>& is_own, Kinds lines,
                     Kinds columns)
    : MapLayout(size, device) {
  lines_ = std::move(lines);
  columns_ = std::move(columns);
  row_of_cell_ = Tensor::empty(size.dims(), DType::int32);
  const auto own = static_cast<std::int32_t>(std::ranges::count(is_own, 1));
  owners_.resize(own);
  const std::int64_t column_kinds = count_kinds(columns_);
  std::vector<std::int32_t> row_of_kinds(count_kinds(lines_) * column_kinds, -1);

  std::int32_t* const rows = row_of_cell_.data<std::int32_t>();
  std::int32_t next_own = 0;
  for (std::int32_t line = 0, cell = 0; line < size.frames * size.height; ++line) {
    std::int32_t* const row_of_kind = row_of_kinds.data() + lines_[line % size.height] * column_kinds;
    for (std::int32_t x = 0; x < size.width;) {
      if (is_own[cell] != 0) {
        owners_[next_own] = cell;
        rows[cell++] = next_own++;
        ++x;
        continue;
      }
      const std::int32_t kind = columns_[x];
      if (row_of_kind[kind] < 0) {
        row_of_kind[kind] = static_cast<std::int32_t>(owners_.size());
        owners_.push_back(cell);
        extra_cells_.push_back(-1);
      }
      const std::int32_t row = row_of_kind[kind];
      const std::int32_t first = cell;
      for (; x < size.width && columns_[x] == kind && is_own[cell] == 0; ++x) rows[cell++] = row;
      extra_cells_[row - own] += cell - first;
    }
  }
}

Repeats MapLayout::repeats(DType type) const {
  return {Tensor::from(extra_cells_, {std::ssize(extra_cells_), 1}).to(type).to(device_),
          size_.cells() - rows()};
}

Tensor MapLayout::row_of_owner() const {
  if (!row_of_owner_.defined()) {
    const Tensor host = Tensor::full(size_.dims(), -1, DType::int32);
    std::int32_t* const marks = host.data<std::int32_t>();
    for (std::int32_t row = 0; row < rows(); ++row) marks[owners_[row]] = row;
    row_of_owner_ = host.to(device_);
  }
  return row_of_owner_;
}

MapLayout::Convolved& MapLayout::derive(const ConvGeometry& geometry) const {
  const auto known = std::ranges::find(convolved_, geometry, &Convolved::geometry);
  if (known != convolved_.end()) return *known;
  const MapSize size = {size_.frames, geometry.out_height, geometry.out_width};
  if (focus_ != nullptr && size == size_) return convolved_.emplace_back(Convolved{geometry, focus_});
  const Axis lines = Axis::lines(geometry);
  const Axis columns = Axis::columns(geometry);
  const std::vector<std::uint8_t> is_own =
      spread(std::span(owners_).first(own_rows()), lines.outputs_of_each_input(),
             columns.outputs_of_each_input(), size);
  convolved_.push_back(
      {geometry, std::make_shared<MapLayout>(size, device_, is_own, lines.output_kinds(lines_),
                                             columns.output_kinds(columns_))});
  return convolved_.back();
}

MapLayout::Pointer MapLayout::convolved(const ConvGeometry& geometry) const {
  return derive(geometry).output;
}

const GradientRows& MapLayout::gradient_rows(const ConvGeometry& geometry) const {
  Convolved& entry = derive(geometry);
  if (!entry.gradient.row_of_cell.defined()) entry.gradient = plan_gradient(geometry, *entry.output);
  return entry.gradient;
}

GradientRows MapLayout::plan_gradient(const ConvGeometry& geometry, const MapLayout& output) const {
  const std::vector<std::uint8_t> is_read =
      spread(output.owners_, Axis::lines(geometry).inputs_of_each_output(),
             Axis::columns(geometry).inputs_of_each_output(), size_);
  const Tensor planned = Tensor::full(size_.dims(), -1, DType::int32);
  std::int32_t* const targets = planned.data<std::int32_t>();
  for (std::int32_t row = 0; row < rows(); ++row) targets[owners_[row]] = row;
  const std::int32_t* const sources = row_of_cell_.data<std::int32_t>();
  std::vector<std::int32_t> shared_rows;
  for (std::size_t cell = 0; cell < is_read.size(); ++cell) {
    if (is_read[cell] == 0 || targets[cell] >= 0) continue;
    targets[cell] = static_cast<std::int32_t>(rows() + std::ssize(shared_rows));
    shared_rows.push_back(sources[cell] - static_cast<std::int32_t>(own_rows()));
  }
  return {planned.to(device_), Tensor::from(shared_rows, {std::ssize(shared_rows)}, device_)};
}

MapLayout::Pointer MapLayout::focused(const std::vector<std::int32_t>& cells) const {
  std::vector<std::uint8_t> is_wanted(size_.cells());
  for (const std::int32_t cell : cells) {
    if (cell >= 0 && cell < size_.cells()) is_wanted[cell] = 1;
  }
  auto copy = std::make_shared<MapLayout>(*this);
  copy->convolved_.clear();
  copy->focus_ =
      std::make_shared<MapLayout>(size_, device_, is_wanted, Kinds(size_.height), Kinds(size_.width));
  return copy;
}

MapLayout::Pointer MapLayout::upsampled(std::int64_t factor) const {
  const MapSize size = {size_.frames, size_.height * factor, size_.width * factor};
  auto fine = std::make_shared<MapLayout>(size, device_);
  const auto split = [factor](const Kinds& kinds) {
    Kinds result;
    for (std::int64_t place = 0; place < std::ssize(kinds) * factor; ++place)
      result.push_back(static_cast<std::int32_t>(kinds[place / factor] * factor + place % factor));
    return result;
  };
  fine->lines_ = split(lines_);
  fine->columns_ = split(columns_);
  for (const std::int64_t extra : extra_cells_)
    fine->extra_cells_.insert(fine->extra_cells_.end(), factor * factor, extra);
  fine->owners_.reserve(owners_.size() * factor * factor);
  for (const std::int32_t owner : owners_) {
    const Place place(owner, size_);
    const std::int64_t corner =
        (place.frame * size.height + place.y * factor) * size.width + place.x * factor;
    for (std::int64_t i = 0; i < factor; ++i) {
      for (std::int64_t j = 0; j < factor; ++j)
        fine->owners_.push_back(static_cast<std::int32_t>(corner + i * size.width + j));
    }
  }
  fine->row_of_cell_ = Tensor::empty(size.dims(), DType::int32);
  std::int32_t* target = fine->row_of_cell_.data<std::int32_t>();
  for (std::int64_t line = 0; line < size.frames * size.height; ++line) {
    const std::int32_t* const coarse = row_of_cell_.data<std::int32_t>() + line / factor * size_.width;
    const std::int64_t phase = line % factor * factor;
    for (std::int64_t x = 0; x < size_.width; ++x, target += factor)
      std::iota(target, target + factor, static_cast<std::int32_t>(coarse[x] * factor * factor + phase));
  }
  return fine;
}

MapLayout::Pointer MapLayout::joined(const std::vector<Pointer>& layouts) {
  const MapLayout& first = *layouts.front();
  std::vector<std::uint8_t> is_own(first.size_.cells());
  for (const Pointer& layout : layouts) {
    for (const std::int32_t cell : std::span(layout->owners_).first(layout->own_rows())) is_own[cell] = 1;
  }
  const auto join = [&](Kinds MapLayout::* axis) {
    return kinds_by(std::ssize(first.*axis), [&](std::int64_t place) {
      Kinds all;
      for (const Pointer& layout : layouts) all.push_back((*layout.*axis)[place]);
      return all;
    });
  };
  return std::make_shared<MapLayout>(first.size_, first.device_, is_own, join(&MapLayout::lines_),
                                     join(&MapLayout::columns_));
}

Tensor MapLayout::rows_for(const MapLayout& finer) const {
  const std::int32_t* const here = row_of_cell_.data<std::int32_t>();
  std::vector<std::int32_t> found(finer.owners_.size());
  std::ranges::transform(finer.owners_, found.begin(), [here](std::int32_t cell) { return here[cell]; });
  return Tensor::from(found, {std::ssize(found)}, device_);
}

}  // namespace lode
