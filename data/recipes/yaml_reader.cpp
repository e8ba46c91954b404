// The only file that knows yaml-cpp.

#include <lode/engine/log.h>
#include <yaml-cpp/depthguard.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <sstream>

#include "data/text_table.h"
#include "engine/check.h"
#include "recipes/node.h"

namespace lode {
namespace {

// These also bound what aliases, which may even be circular, expand to.
constexpr int kMaxDepth = 16;
constexpr int kMaxValues = 10'000;
// A group is searched from its first key.
constexpr std::size_t kMaxKeys = 1000;
constexpr std::size_t kMaxTextBytes = 1000;

/// Between brackets, `[0,1; 0,2]` is a list with decimal commas.
void rewrite_semicolon_lists(std::string& line) {
  for (std::size_t open = line.find('['); open != std::string::npos; open = line.find('[', open + 1)) {
    const std::size_t close = line.find_first_of("[]\"'", open + 1);
    if (close == std::string::npos || line[close] != ']') continue;
    const std::span<char> list(&line[open], close - open);
    if (std::ranges::count(list, ';') == 0) continue;
    std::ranges::replace(list, ',', '.');
    std::ranges::replace(list, ';', ',');
  }
}

/// Undoes what editors and spreadsheets do, and YAML forbids. The lines keep their numbers.
std::string as_plain_yaml(std::string_view text, const std::string& origin) {
  // As wide as most editors show it, so that a mix with blanks nests as it looks.
  constexpr std::string_view kTab = "    ";
  const bool has_keys = text.find(':') != std::string_view::npos;
  bool is_above_keys = has_keys;
  std::string plain;
  std::int64_t number = 0;
  for (const std::string_view original : lines_of(text)) {
    const std::size_t indent = std::min(original.find_first_not_of(" \t"), original.size());
    std::string line;
    for (const char letter : original.substr(0, indent)) line += letter == '\t' ? kTab : " ";
    line += original.substr(indent);
    rewrite_semicolon_lists(line);
    const std::string_view content = original.substr(indent, original.find('#') - indent);
    is_above_keys =
        is_above_keys && content.find_first_of(":{[") == std::string_view::npos && !content.starts_with('-');
    ++number;
    // It may be a title, or a key that has lost its colon. A line with % is a directive of YAML.
    if (is_above_keys && !trimmed(content).empty() && !content.starts_with('%')) {
      warn(fmt::format(
          "{}:{}: '{:.60}' is passed over, since it is no `key: value`. If it is a title, put # before it",
          origin, number, trimmed(content)));
    }
    plain += is_above_keys ? "\n" : line + "\n";
  }
  return plain;
}

/// Notes where each document starts, and nothing else.
struct DocumentStarts final : YAML::EventHandler {
  using Mark = const YAML::Mark&;
  using Text = const std::string&;

  std::vector<YAML::Mark> marks;

  void OnDocumentStart(Mark mark) override { marks.push_back(mark); }
  void OnDocumentEnd() override {}
  void OnNull(Mark, YAML::anchor_t) override {}
  void OnAlias(Mark, YAML::anchor_t) override {}
  void OnScalar(Mark, Text, YAML::anchor_t, Text) override {}
  void OnSequenceStart(Mark, Text, YAML::anchor_t, YAML::EmitterStyle::value) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(Mark, Text, YAML::anchor_t, YAML::EmitterStyle::value) override {}
  void OnMapEnd() override {}
};

/// At a comma outside any list, yaml-cpp stays where it is and finds empty documents without end.
void require_an_end(const std::string& text) {
  std::istringstream stream(text);
  YAML::Parser parser(stream);
  DocumentStarts starts;
  while (parser.HandleNextDocument(starts)) {
    if (starts.marks.size() > 1 && starts.marks.back().pos == starts.marks.end()[-2].pos)
      throw YAML::ParserException(starts.marks.back(), "unexpected character");
  }
}

class Converter {
 public:
  Converter(std::string origin, bool is_override) : origin_(std::move(origin)), is_override_(is_override) {}

  RecipeNode parse(const std::string& text) {
    try {
      require_an_end(text);
      std::vector<YAML::Node> documents = YAML::LoadAll(text);
      std::erase_if(documents, [](const YAML::Node& document) { return document.IsNull(); });
      if (documents.size() > 1) fail("{}: a recipe is one YAML document", place(documents[1].Mark()));
      const YAML::Node root = documents.empty() ? YAML::Node() : documents.front();
      return convert(root, root.Mark(), 0);
    } catch (const YAML::DeepRecursion& error) {
      fail("{}: values are nested more than {} deep", place(error.mark), kMaxDepth);
    } catch (const YAML::Exception& error) {
      fail("{}: this is not valid YAML: {}", place(error.mark), error.msg);
    }
  }

 private:
  std::string place(const YAML::Mark& mark) const {
    return is_override_ || mark.is_null() ? origin_ : fmt::format("{}:{}", origin_, mark.line + 1);
  }

  std::string text_of(const YAML::Node& source) const {
    const std::string where = place(source.Mark());
    require(source.IsScalar(), "{}: a key must be a plain name", where);
    require(source.Scalar().size() <= kMaxTextBytes, "{}: a value is longer than {} bytes", where,
            kMaxTextBytes);
    require(is_utf8(source.Scalar()), "{}: the text is not UTF-8. Save the file in that encoding", where);
    return source.Scalar();
  }

  RecipeNode convert(const YAML::Node& source, const YAML::Mark& mark, int depth) {
    RecipeNode node{.kind = RecipeNode::Kind::nothing, .place = place(mark), .is_override = is_override_};
    require(depth <= kMaxDepth, "{}: values are nested more than {} deep", node.place, kMaxDepth);
    require(++values_ <= kMaxValues, "{}: a recipe may hold at most {} values", node.place, kMaxValues);
    if (source.IsScalar()) {
      node.kind = RecipeNode::Kind::scalar;
      node.text = text_of(source);
    } else if (source.IsSequence()) {
      node.kind = RecipeNode::Kind::list;
      for (const YAML::Node& item : source) {
        node.children.push_back(convert(item, item.Mark(), depth + 1));
        node.children.back().key = std::to_string(node.children.size() - 1);
      }
    } else if (source.IsMap()) {
      node.kind = RecipeNode::Kind::group;
      require(source.size() <= kMaxKeys,
              "{}: a group has {} keys, but may have at most {}. Is this a recipe?", node.place,
              source.size(), kMaxKeys);
      for (const auto& member : source) {
        RecipeNode child = convert(member.second, member.first.Mark(), depth + 1);
        child.key = text_of(member.first);
        if (const RecipeNode* twin = node.find(child.key)) {
          fail("{}: the key '{}' was already given at {}. Keep one of them", child.place, child.key,
               twin->place);
        }
        node.put(std::move(child));
      }
    }
    return node;
  }

  std::string origin_;
  bool is_override_;
  int values_ = 0;
};

}  // namespace

RecipeNode parse_yaml_file(std::string_view text, const std::string& origin) {
  return Converter(origin, false).parse(as_plain_yaml(text, origin));
}

RecipeNode parse_yaml_value(std::string_view text, const std::string& place) {
  std::string value(text);
  rewrite_semicolon_lists(value);
  return Converter(place, true).parse(value);
}

}  // namespace lode
