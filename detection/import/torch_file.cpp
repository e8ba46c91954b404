// torch.save pickles its object, but leaves out the tensors' arrays, called storages, and refers to each by a
// key. The two containers differ in where the storages go:
//
//     legacy   five pickles (a magic number, a version, facts about the system, the object, a list of keys),
//              and then for each key its number of elements in 8 bytes and the elements
//     zip      the entry data.pkl, and an entry data/KEY for each storage

#include "import/torch_file.h"

#include <algorithm>
#include <bit>
#include <utility>
#include <vector>

#include "data/pickle.h"
#include "data/zip_archive.h"
#include "engine/check.h"
#include "engine/files.h"
#include "import/stored_tensor.h"

namespace lode {
namespace {

static_assert(std::endian::native == std::endian::little, "storages are little-endian");

using Kind = PickleValue::Kind;
using Bytes = std::shared_ptr<const std::string>;

constexpr std::string_view kZipStart = "PK\x03\x04";
constexpr std::string_view kLegacyMagic = "\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19";
/// The magic number follows the pickle's protocol, and perhaps the length of a frame.
constexpr std::size_t kLegacyMagicEnd = 2 + 9 + kLegacyMagic.size();
constexpr std::size_t kMaxNameLength = 256;
/// PyTorch does not compress, and weights hardly shrink if a user does.
constexpr std::int64_t kMaxExpansion = 10;

/// Names end up in messages, so they must be fit to print.
std::string printable(std::string_view text) {
  require(
      text.size() <= kMaxNameLength && std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; }),
      "it has a name that is not printable ASCII of at most {} characters", kMaxNameLength);
  return std::string(text);
}

std::string name_in(const PickleValue& value) {
  require(value.kind == Kind::text, "it has a key that is no text");
  return printable(value.text);
}

std::int64_t count_in(const PickleValue& value) {
  require(value.kind == Kind::integer && value.integer >= 0, "a size or an offset is no natural number");
  return value.integer;
}

Dims dims_in(const PickleValue& value) {
  require(value.kind == Kind::sequence && value.items.size() <= Dims::kMaxRank,
          "its shape is no list of at most {} sizes", Dims::kMaxRank);
  Dims dims;
  for (const PickleValue* item : value.items) dims.push_back(count_in(*item));
  return dims;
}

using Entries = std::vector<std::pair<const PickleValue*, const PickleValue*>>;

Entries entries_in(const PickleValue& value) {
  const bool is_ordered = value.is_call_of("collections", "OrderedDict");
  require(is_ordered || value.kind == Kind::dictionary,
          "it holds no dictionary of tensors, as torch.save(model.state_dict(), FILE) writes");
  Entries entries;
  // Python 2 passed an OrderedDict its entries as a list of pairs.
  if (is_ordered && !value.arguments->items.empty()) {
    for (const PickleValue* pair : value.arguments->items[0]->items) {
      require(pair->items.size() == 2, "a dictionary has an entry that is no pair");
      entries.emplace_back(pair->items[0], pair->items[1]);
    }
  }
  require(value.items.size() % 2 == 0, "a dictionary has a key without a value");
  for (std::size_t index = 0; index < value.items.size(); index += 2)
    entries.emplace_back(value.items[index], value.items[index + 1]);
  return entries;
}

struct StorageId {
  const ElementType* type;
  std::string key;
};

/// ("storage", class, key, device, count), and in the legacy container a sixth part, unused since PyTorch
/// 0.4.
StorageId storage_id_in(const PickleValue& value) {
  require(value.kind == Kind::persistent && value.arguments->items.size() >= 5 &&
              value.arguments->items[0]->text == "storage",
          "it refers to something that is no storage; save a state_dict(), and not the model itself");
  const auto& parts = value.arguments->items;
  require(parts.size() == 5 || parts[5]->kind == Kind::none,
          "it has a view of a storage, as before PyTorch 0.4");
  return {&element_type(printable(parts[1]->text)), name_in(*parts[2])};
}

/// `find_storage` gives the bytes of a key.
template <class Find>
StoredTensor tensor_in(const PickleValue& entry, const Find& find_storage) {
  const bool is_parameter =
      entry.is_call_of("torch._utils", "_rebuild_parameter") && !entry.arguments->items.empty();
  const PickleValue& call = is_parameter ? *entry.arguments->items[0] : entry;
  require((call.is_call_of("torch._utils", "_rebuild_tensor_v2") ||
           call.is_call_of("torch._utils", "_rebuild_tensor")) &&
              call.arguments->items.size() >= 4,
          "it is no plain tensor");
  const auto& arguments = call.arguments->items;
  const StorageId id = storage_id_in(*arguments[0]);
  StoredTensor tensor = {id.type, find_storage(id.key), count_in(*arguments[1]), dims_in(*arguments[2]),
                         dims_in(*arguments[3])};
  const std::int64_t count = std::ssize(*tensor.storage) / id.type->bytes;
  require(tensor.shape.rank() == tensor.strides.rank() && lies_within(tensor, count),
          "its shape {}, strides {} and offset {} do not fit its storage of {} elements", tensor.shape.text(),
          tensor.strides.text(), tensor.offset, count);
  return tensor;
}

template <class Find>
StateDict state_dict_in(const PickleValue& root, const Find& find_storage) {
  Entries entries = entries_in(root);
  const auto state = std::ranges::find_if(entries, [](const auto& entry) {
    return entry.first->text == "model_state" || entry.first->text == "model";
  });
  if (state != entries.end()) entries = entries_in(*state->second);

  StateDict tensors;
  for (const auto& [key, value] : entries) {
    const std::string name = name_in(*key);
    try {
      require(tensors.emplace(name, tensor_in(*value, find_storage)).second, "it occurs twice");
    } catch (const Error& error) {
      fail("the entry '{}': {}", name, error.what());
    }
  }
  return tensors;
}

void require_little_endian(bool is_little) {
  require(is_little, "it was saved on a big-endian machine");
}

StateDict read_legacy(std::string_view bytes) {
  ByteReader reader(bytes);
  const Pickle magic(reader);
  require(Pickle(reader).root().integer == 1001, "its container has an unknown version");
  const Pickle system(reader);
  for (const auto& [key, value] : entries_in(system.root()))
    require_little_endian(key->text != "little_endian" || value->integer == 1);
  const Pickle object(reader);
  const Pickle keys(reader);

  // The optimiser's storages lie among the model's, and only the object tells how wide their elements are.
  std::map<std::string, std::uint64_t> widths;
  for (const PickleValue& value : object.values()) {
    if (value.kind != Kind::persistent) continue;
    const StorageId id = storage_id_in(value);
    widths[id.key] = id.type->bytes;
  }
  std::map<std::string, Bytes> storages;
  for (const PickleValue* item : keys.root().items) {
    const std::string key = name_in(*item);
    require(widths.contains(key), "it lists the storage '{}', which nothing uses", key);
    const std::uint64_t count = reader.number(8);
    require(count <= bytes.size(), "it is cut off: the storage '{}' claims {} elements", key, count);
    storages[key] = std::make_shared<const std::string>(reader.take(count * widths[key]));
  }
  return state_dict_in(object.root(), [&](const std::string& key) {
    require(storages.contains(key), "its storage '{}' is missing", key);
    return storages[key];
  });
}

StateDict read_zip(const std::filesystem::path& path, std::int64_t size) {
  ZipArchive archive(path, std::min(kMaxExpansion * size, kMaxTorchFileBytes));
  require_little_endian(!archive.contains("byteorder") || archive.read("byteorder") == "little");
  const std::string program = archive.read("data.pkl");
  ByteReader reader(program);
  std::map<std::string, Bytes> storages;
  return state_dict_in(Pickle(reader).root(), [&](const std::string& key) {
    Bytes& storage = storages[key];
    if (!storage) storage = std::make_shared<const std::string>(archive.read("data/" + key));
    return storage;
  });
}

}  // namespace

StateDict read_state_dict(const std::filesystem::path& path) {
  const std::string bytes = read_file(path, kMaxTorchFileBytes);
  try {
    if (bytes.starts_with(kZipStart)) return read_zip(path, std::ssize(bytes));
    require(bytes.substr(0, kLegacyMagicEnd).find(kLegacyMagic) != std::string::npos,
            "it begins neither as a zip archive nor with PyTorch's magic number");
    return read_legacy(bytes);
  } catch (const Error& error) {
    fail(
        "{}: not a usable PyTorch checkpoint: {}. Check that it is the right file, and copy or save it again",
        path.string(), error.what());
  }
}

}  // namespace lode
