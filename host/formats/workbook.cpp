#include <expat.h>

#include <algorithm>
#include <charconv>
#include <exception>
#include <functional>
#include <map>
#include <utility>

#include "host/formats/grid.hpp"
#include "host/formats/table_files.hpp"
#include "host/formats/zip.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

using Attributes = std::map<std::string_view, std::string_view>;

/// Elements and attributes are known by their names without a namespace's prefix.
struct XmlVisitor {
  std::function<void(std::string_view name, Attributes attributes)> begin;
  /// `text` is what stood since the last tag.
  std::function<void(std::string_view name, const std::string& text)> end;
};

void visit_xml(const std::string& xml, const std::string& part, const XmlVisitor& visitor) {
  struct State {
    // An exception must not pass through Expat, which is C.
    void guarded(const std::function<void()>& action) {
      try {
        if (!error) action();
      } catch (...) {
        error = std::current_exception();
        XML_StopParser(parser, XML_FALSE);
      }
    }
    static std::string_view local(std::string_view name) { return name.substr(name.find(':') + 1); }

    XML_Parser parser;
    const XmlVisitor& visitor;
    std::string text;
    std::exception_ptr error;
  };
  const std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser(XML_ParserCreate(nullptr), XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  State state{parser.get(), visitor};
  XML_SetUserData(parser.get(), &state);
  XML_SetElementHandler(
      parser.get(),
      [](void* data, const char* name, const char** pairs) {
        auto& own = *static_cast<State*>(data);
        own.guarded([&] {
          Attributes attributes;
          for (; *pairs != nullptr; pairs += 2) attributes[State::local(pairs[0])] = pairs[1];
          own.text.clear();
          own.visitor.begin(State::local(name), std::move(attributes));
        });
      },
      [](void* data, const char* name) {
        auto& own = *static_cast<State*>(data);
        own.guarded([&] { own.visitor.end ? own.visitor.end(State::local(name), own.text) : void(); });
      });
  XML_SetCharacterDataHandler(parser.get(), [](void* data, const char* text, int length) {
    auto& own = *static_cast<State*>(data);
    own.guarded([&] { own.text.append(text, length); });
  });
  // The format allows no document type, and so no entities that could grow without bound.
  XML_SetStartDoctypeDeclHandler(parser.get(), [](void* data, const char*, const char*, const char*, int) {
    static_cast<State*>(data)->guarded([] { refuse("it declares a document type, which a spreadsheet never does"); });
  });
  const XML_Status status = XML_Parse(parser.get(), xml.data(), static_cast<int>(xml.size()), XML_TRUE);
  if (state.error) std::rethrow_exception(state.error);
  if (status != XML_STATUS_OK)
    refuse("its part {} is damaged: {}", text::quote(part), XML_ErrorString(XML_GetErrorCode(parser.get())));
}

std::size_t whole_number(std::string_view text) {
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size())
    refuse("it is damaged: {} is no index", text::quote(text));
  return number;
}

class Workbook {
 public:
  Workbook(std::string_view bytes, std::size_t limit) : archive_(bytes), limit_(limit) {}

  std::vector<Worksheet> read() {
    if (!archive_.has("xl/workbook.xml"))
      refuse("it is a zip archive, but no .xlsx workbook; unpack it, or save the table as .xlsx or .csv");
    std::map<std::string, std::string> parts;
    visit("xl/_rels/workbook.xml.rels", {[&](std::string_view name, Attributes attributes) {
            if (name != "Relationship") return;
            const std::string target(attributes["Target"]);
            const std::string part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
            if (attributes["Type"].ends_with("/worksheet")) parts[std::string(attributes["Id"])] = part;
            if (attributes["Type"].ends_with("/sharedStrings") && strings_.empty()) read_strings(part);
          }});
    std::vector<Worksheet> sheets;
    visit("xl/workbook.xml", {[&](std::string_view name, Attributes attributes) {
            const bool hidden = attributes["state"] == "hidden" || attributes["state"] == "veryHidden";
            if (name != "sheet" || hidden) return;
            const auto part = parts.extract(std::string(attributes["id"]));
            std::string text = part ? read_sheet(part.mapped()) : "";
            if (!text.empty()) sheets.push_back({std::string(attributes["name"]), std::move(text)});
          }});
    if (sheets.empty()) refuse("none of its sheets has a value");
    return sheets;
  }

 private:
  void visit(const std::string& part, const XmlVisitor& visitor) const {
    visit_xml(archive_.read(part, limit_), part, visitor);
  }

  /// A string may come in runs of different fonts. Its phonetic reading is no part of it.
  void read_strings(const std::string& part) {
    bool phonetic = false;
    visit(part, {[&](std::string_view name, const Attributes&) {
                   if (name == "si") strings_.emplace_back();
                   phonetic = phonetic || name == "rPh";
                 },
                 [&](std::string_view name, const std::string& text) {
                   if (name == "t" && !phonetic && !strings_.empty()) strings_.back() += text;
                   phonetic = phonetic && name != "rPh";
                 }});
  }

  /// Empty rows and cells are not stored, so each says where it is.
  std::string read_sheet(const std::string& part) {
    constexpr std::size_t kMostRows = 1 << 20, kMostColumns = 1 << 14;  // Excel's own limits
    std::string text;
    std::string value;
    std::size_t row = 0, column = 0, line = 1, tabs = 0;
    bool shared = false;
    const auto begin = [&](std::string_view name, Attributes attributes) {
      if (name == "row")
        std::tie(row, column) = std::pair(attributes.contains("r") ? whole_number(attributes["r"]) : row + 1, 0);
      if (name != "c") return;
      const std::string_view letters = attributes["r"].substr(0, attributes["r"].find_first_of("0123456789"));
      column = letters.empty() ? column + 1 : 0;
      for (const char letter : letters.substr(0, 4)) column = 26 * column + (letter - 'A' + 1);
      shared = attributes["t"] == "s";
      value.clear();
    };
    const auto end = [&](std::string_view name, const std::string& content) {
      if (name == "v" && shared && whole_number(content) >= strings_.size())
        refuse("it is damaged: a cell names a text that is not there");
      if (name == "v" || name == "t") value += name == "v" && shared ? strings_[whole_number(content)] : content;
      if (written_ + value.size() > limit_) refuse("it is too long; the limit is {} MiB of text", limit_ >> 20U);
      if (name != "c" || value.empty()) return;
      if (row < line || row > kMostRows || column == 0 || column > kMostColumns || (row == line && column - 1 < tabs))
        refuse("it is damaged: the cells of row {} are out of order", row);
      const std::size_t before = text.size();
      if (row > line) tabs = 0;
      text.append(row - std::exchange(line, row), '\n');
      text.append(column - 1 - std::exchange(tabs, column - 1), '\t');
      std::ranges::replace_if(value, [](char c) { return c == '\t' || c == '\n' || c == '\r' || c == '"'; }, ' ');
      text += std::exchange(value, {});
      written_ += text.size() - before;
    };
    visit(part, {begin, end});
    return text;
  }

  ZipArchive archive_;
  std::size_t limit_, written_ = 0;
  std::vector<std::string> strings_;
};

}  // namespace

std::vector<Worksheet> read_workbook(std::string_view bytes, std::size_t limit) {
  return Workbook(bytes, limit).read();
}

}  // namespace mfss::formats
