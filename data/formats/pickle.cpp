#include "data/pickle.h"

#include <map>
#include <utility>

namespace lode {
namespace {

using Kind = PickleValue::Kind;

/// Named as in Python's pickletools.
enum class Opcode : unsigned char {
  mark = '(',
  empty_tuple = ')',
  stop = '.',
  pop = '0',
  pop_mark = '1',
  binbytes = 'B',
  short_binbytes = 'C',
  binfloat = 'G',
  binint = 'J',
  binint1 = 'K',
  binint2 = 'M',
  none = 'N',
  binpersid = 'Q',
  reduce = 'R',
  binstring = 'T',
  short_binstring = 'U',
  binunicode = 'X',
  empty_list = ']',
  append = 'a',
  build = 'b',
  global = 'c',
  appends = 'e',
  binget = 'h',
  long_binget = 'j',
  binput = 'q',
  long_binput = 'r',
  setitem = 's',
  tuple = 't',
  setitems = 'u',
  empty_dict = '}',
  proto = 0x80,
  newobj = 0x81,
  tuple1 = 0x85,
  tuple2 = 0x86,
  tuple3 = 0x87,
  newtrue = 0x88,
  newfalse = 0x89,
  long1 = 0x8a,
  long4 = 0x8b,
  short_binunicode = 0x8c,
  empty_set = 0x8f,
  additems = 0x90,
  frozenset = 0x91,
  stack_global = 0x93,
  memoize = 0x94,
  frame = 0x95,
  bytearray8 = 0x96,
  readonly_buffer = 0x98,
};

class Machine {
 public:
  Machine(ByteReader& reader, std::deque<PickleValue>& values) : reader_(reader), values_(values) {}

  const PickleValue* run() {
    for (std::int64_t count = 0; count < Pickle::kMaxInstructions; ++count) {
      start_ = reader_.position();
      const auto code = static_cast<Opcode>(reader_.number(1));
      if (code == Opcode::stop) return pop();
      step(code);
    }
    fail("its pickle has more than {} instructions, which is the limit", Pickle::kMaxInstructions);
  }

 private:
  void step(Opcode code) {
    switch (code) {
      using enum Opcode;
        // clang-format off
      case proto: reader_.take(1); break;
      case frame: reader_.take(8); break;
      case readonly_buffer: break;
      case mark: marks_.push_back(stack_.size()); break;
      case pop: this->pop(); break;
      case pop_mark: pop_items(count_to_mark()); break;

      case binput: memo_[reader_.number(1)] = top(); break;
      case long_binput: memo_[reader_.number(4)] = top(); break;
      case memoize: memo_.emplace(memo_.size(), top()); break;
      case binget: recall(reader_.number(1)); break;
      case long_binget: recall(reader_.number(4)); break;

      case none: push({}); break;
      case newfalse: push_integer(0); break;
      case newtrue: push_integer(1); break;
      case binint1: push_integer(static_cast<std::int64_t>(reader_.number(1))); break;
      case binint2: push_integer(static_cast<std::int64_t>(reader_.number(2))); break;
      case binint: push_signed(4); break;
      case long1: push_signed(reader_.number(1)); break;
      case long4: push_signed(reader_.number(4)); break;
      case binfloat: push_other(8); break;
      case short_binbytes: case short_binstring: case short_binunicode: push_text(reader_.number(1)); break;
      case binbytes: case binstring: case binunicode: push_text(reader_.number(4)); break;
      case bytearray8: push_text(reader_.number(8)); break;

      case empty_list: case empty_set: case empty_tuple: push_sequence(0); break;
      case tuple1: push_sequence(1); break;
      case tuple2: push_sequence(2); break;
      case tuple3: push_sequence(3); break;
      case tuple: case frozenset: push_sequence(count_to_mark()); break;
      case empty_dict: push({.kind = Kind::dictionary}); break;
      case append: add_items(1); break;
      case setitem: add_items(2); break;
      case additems: case appends: case setitems: add_items(count_to_mark()); break;

      case global: push_global_from_lines(); break;
      case stack_global: push_global_from_stack(); break;
      case newobj: case reduce: push_call(); break;
      case build: set_state(); break;
      case binpersid: push({.kind = Kind::persistent, .arguments = this->pop()}); break;
      // clang-format on
      default:
        fail("its pickle has the unknown instruction {:#04x} at byte {}", static_cast<int>(code), start_);
    }
  }

  void expect(bool condition, std::string_view fault) const {
    require(condition, "its pickle's instruction at byte {} {}", start_, fault);
  }

  /// A mark hides what lies below it.
  std::size_t depth() const { return stack_.size() - (marks_.empty() ? 0 : marks_.back()); }
  void need(std::size_t count) const { expect(count <= depth(), "needs more values than there are"); }

  PickleValue* top() const {
    need(1);
    return stack_.back();
  }
  const PickleValue* pop() { return pop_items(1).front(); }
  std::vector<const PickleValue*> pop_items(std::size_t count) {
    need(count);
    std::vector<const PickleValue*> items(stack_.end() - static_cast<std::ptrdiff_t>(count), stack_.end());
    stack_.resize(stack_.size() - count);
    return items;
  }
  /// Removes the last mark.
  std::size_t count_to_mark() {
    expect(!marks_.empty(), "ends a list that was not begun");
    const std::size_t count = depth();
    marks_.pop_back();
    return count;
  }

  void recall(std::uint64_t key) {
    const auto found = memo_.find(key);
    expect(found != memo_.end(), "recalls a value that was not stored");
    stack_.push_back(found->second);
  }

  void push(PickleValue value) { stack_.push_back(&values_.emplace_back(std::move(value))); }
  void push_integer(std::int64_t value) { push({.kind = Kind::integer, .integer = value}); }
  void push_text(std::uint64_t length) { push({.kind = Kind::text, .text = reader_.take(length)}); }
  void push_sequence(std::size_t count) { push({.kind = Kind::sequence, .items = pop_items(count)}); }
  void push_other(std::uint64_t width) {
    reader_.take(width);
    push({.kind = Kind::other});
  }
  void push_signed(std::uint64_t width) {
    if (width > 8) return push_other(width);
    // Shifting up and back down spreads the sign. A zero may have no bytes at all.
    const std::uint64_t spare_bits = (64 - 8 * width) % 64;
    push_integer(static_cast<std::int64_t>(reader_.number(width) << spare_bits) >> spare_bits);
  }

  void push_global_from_lines() {
    const std::string_view module = reader_.line();
    push({.kind = Kind::global, .text = reader_.line(), .module = module});
  }
  void push_global_from_stack() {
    const auto names = pop_items(2);
    push({.kind = Kind::global, .text = names[1]->text, .module = names[0]->text});
  }
  void push_call() {
    const auto parts = pop_items(2);
    push({.kind = Kind::call, .function = parts[0], .arguments = parts[1]});
  }

  void add_items(std::size_t count) {
    const auto items = pop_items(count);
    PickleValue& target = *top();
    expect(target.kind == Kind::sequence || target.kind == Kind::dictionary || target.kind == Kind::call,
           "adds items to a value that cannot hold any");
    target.items.insert(target.items.end(), items.begin(), items.end());
  }
  void set_state() {
    const PickleValue* const state = pop();
    top()->state = state;
  }

  ByteReader& reader_;
  std::deque<PickleValue>& values_;
  std::vector<PickleValue*> stack_;
  std::vector<std::size_t> marks_;
  std::map<std::uint64_t, PickleValue*> memo_;
  /// Of the instruction in hand.
  std::size_t start_ = 0;
};

}  // namespace

Pickle::Pickle(ByteReader& reader) : root_(Machine(reader, values_).run()) {}

}  // namespace lode
