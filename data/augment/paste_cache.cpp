// The cache file, in little-endian order:
//
//   kSignature, the dataset's fingerprint, the points' width, the number of objects
//   for each object: its class name, its box, its points, its velocity, the number of virtual points
//   a digest of all that
//
// Numbers are 64-bit, and a name or a list of points follows its length.

#include <lode/engine/log.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "data/byte_reader.h"
#include "data/folders.h"
#include "data/paste_database.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

// Raise it whenever the layout or cut_out_objects changes. It is part of the file's name.
constexpr int kVersion = 3;
constexpr std::string_view kSignature = "lode paste database\n";
constexpr std::string_view kExtension = ".objects";
constexpr std::int64_t kMaxBytes = std::int64_t{16} << 30;

template <class T>
void put(std::string& bytes, const T& value) {
  bytes += bytes_of(std::span(&value, 1));
}

template <class List>
void put_list(std::string& bytes, const List& list) {
  put<std::uint64_t>(bytes, list.size());
  bytes += bytes_of(list);
}

template <class List>
List get_list(ByteReader& reader) {
  const std::uint64_t count = reader.get<std::uint64_t>();
  const std::string_view bytes = reader.take(count, sizeof(typename List::value_type));
  List list(count, {});
  if (count > 0) std::memcpy(list.data(), bytes.data(), bytes.size());
  return list;
}

std::string encode(const CutOuts& cut_outs, std::uint64_t fingerprint) {
  std::string bytes(kSignature);
  put(bytes, fingerprint);
  put(bytes, cut_outs.width);
  put<std::uint64_t>(bytes, cut_outs.objects.size());
  for (const CutOut& object : cut_outs.objects) {
    put_list(bytes, object.class_name);
    put(bytes, object.box);
    put_list(bytes, object.points);
    put(bytes, object.velocity);
    put(bytes, object.virtual_points);
  }
  put(bytes, digest(bytes, kVersion));
  return bytes;
}

CutOuts decode(std::string_view bytes, std::uint64_t fingerprint) {
  ByteReader whole(bytes);
  const std::string_view content = whole.take(bytes.size() - sizeof(std::uint64_t));
  require(whole.get<std::uint64_t>() == digest(content, kVersion), "its content has changed");
  ByteReader reader(content);
  require(reader.take(kSignature.size()) == kSignature && reader.get<std::uint64_t>() == fingerprint,
          "it belongs to other data");
  CutOuts cut_outs{.width = reader.get<std::int64_t>()};
  for (auto left = reader.get<std::uint64_t>(); left > 0; --left) {
    cut_outs.objects.push_back({get_list<std::string>(reader), reader.get<Box>(),
                                get_list<std::vector<float>>(reader), reader.get<Velocity>(),
                                reader.get<std::int64_t>()});
  }
  return cut_outs;
}

/// Each edit of a dataset makes a new file, so the oldest go.
void prune(const fs::path& folder) {
  constexpr std::size_t kMostKept = 8;
  std::error_code ignored;
  std::vector<std::pair<fs::file_time_type, fs::path>> files;
  for (const fs::path& file : files_in(folder, kExtension))
    files.emplace_back(fs::last_write_time(file, ignored), file);
  std::ranges::sort(files, std::greater());
  for (std::size_t i = kMostKept; i < files.size(); ++i) fs::remove(files[i].second, ignored);
}

fs::path from_environment(const char* variable) {
  const char* value = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe): nothing here sets variables
  return value == nullptr ? fs::path() : fs::path(value);
}

}  // namespace

fs::path cache_folder() {
  if (fs::path own = from_environment("LODE_CACHE"); !own.empty()) return own;
  if (const fs::path shared = from_environment("XDG_CACHE_HOME"); !shared.empty()) return shared / "lode";
  const fs::path home = from_environment("HOME");
  return home.empty() ? home : home / ".cache" / "lode";
}

CutOuts cached_cut_outs(const Dataset& dataset, std::uint64_t fingerprint) {
  if (cache_folder().empty()) return cut_out_objects(dataset);
  const fs::path folder = cache_folder() / "paste";
  const fs::path file = folder / fmt::format("v{}-{:016x}{}", kVersion, fingerprint, kExtension);
  if (is_present(file)) {
    try {
      return decode(read_file(file, kMaxBytes), fingerprint);
    } catch (const Error& error) {
      warn(fmt::format("{}: the cached paste database is damaged ({}), so it is built again", file.string(),
                       error.what()));
    }
  }
  CutOuts cut_outs = cut_out_objects(dataset);
  try {
    write_file(file, encode(cut_outs, fingerprint));
    prune(folder);
  } catch (const Error& error) {
    warn(fmt::format("the paste database is not cached. Set LODE_CACHE to a folder that can be written. {}",
                     error.what()));
  }
  return cut_outs;
}

}  // namespace lode
