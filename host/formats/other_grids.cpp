#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>

#include "host/formats/grid.hpp"
#include "host/formats/readers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

/// Nothing unless the line has only whole numbers above 0.
std::vector<std::size_t> counts_in(std::string_view line) {
  std::vector<std::size_t> counts;
  for (std::string_view word; !(word = take_word(line)).empty();) {
    if (word.size() > 9 || word.find_first_not_of("0123456789") != std::string_view::npos || counts.size() == 8)
      return {};
    if (counts.emplace_back(std::stoul(std::string(word))) == 0) return {};
  }
  return counts;
}

std::vector<double> all_numbers(std::string_view text, std::size_t most) {
  std::vector<double> numbers;
  for (std::string_view word; numbers.size() <= most && !(word = take_word(text)).empty();)
    append_numbers(word, numbers);
  return numbers;
}

template <typename T>
T from_bytes(std::string_view bytes, std::size_t at, std::endian order) {
  std::array<char, sizeof(T)> raw{};
  std::ranges::copy(bytes.substr(at, sizeof(T)), raw.begin());
  if (order != std::endian::native) std::ranges::reverse(raw);
  return std::bit_cast<T>(raw);
}

/// The one that --column names, of so many.
std::size_t chosen_part(const ReadOptions& options, std::size_t count, const std::string& what) {
  if (options.columns.size() > 1) refuse("{} takes one of its {}", setting("column"), what);
  if (options.columns.empty() && count > 1) refuse("it has {} {}; choose one with {}", count, what, setting("column"));
  if (!options.columns.empty() && options.columns[0] >= count)
    refuse("{} is beyond its {} {}", setting("column"), count, what);
  return options.columns.empty() ? 0 : options.columns[0];
}

/// `header` has the three sides, the k-point and the bands. The file has `length` real numbers, for each band those of
/// one or two spin components, and `number` gives one.
Grid band_of(const std::vector<std::size_t>& header, std::size_t length, const ReadOptions& options,
             const std::function<double(std::size_t)>& number) {
  Grid grid{.shape = {header[2], header[1], header[0]}, .complex = true};
  const std::size_t parts = 2 * checked_sites(grid.shape);
  const std::size_t bands = header[4];
  if (length != parts * bands && length != 2 * parts * bands) {
    refuse("it {}: {} band(s) on a grid of {} need {} numbers, or twice that for spinors, and it has {}",
           length < 2 * parts * bands ? "is cut short" : "is too long", bands, name_of(grid.shape), parts * bands,
           length);
  }
  const std::size_t first = chosen_part(options, bands, "bands") * (length / bands);
  for (std::size_t i = 0; i < parts; ++i) grid.values.push_back(number(first + i));
  if (length == parts * bands) return grid;
  for (std::size_t i = 0; i < parts; i += 2) {
    const double down = std::hypot(number(first + parts + i), number(first + parts + i + 1));
    grid.values[i] = std::hypot(grid.values[i], grid.values[i + 1], down);
    grid.values[i + 1] = 0;
  }
  grid.notes.emplace_back("its states are spinors, and |ψ|² is summed over their two components");
  return grid;
}

/// A record has its length before and after it. The first has five integers.
constexpr std::uint32_t kUnkHeaderBytes = 20;

std::optional<std::endian> order_of_records(std::string_view bytes) {
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    if (bytes.size() < 32) break;
    const auto word = [&](std::size_t i) { return std::uint64_t{from_bytes<std::uint32_t>(bytes, 4 * i, order)}; };
    if (word(0) == kUnkHeaderBytes && word(6) == kUnkHeaderBytes && word(5) > 0 && word(7) > 0 &&
        word(7) == 16 * word(1) * word(2) * word(3))
      return order;
  }
  return std::nullopt;
}

/// The lines between a tag of an .sxm header and the next.
std::vector<std::string_view> lines_of_tag(std::string_view header, std::string_view tag) {
  const std::size_t at = header.find(fmt::format("\n:{}:", tag));
  if (at == std::string_view::npos) refuse("its Nanonis header lacks {}", tag);
  header.remove_prefix(at + 1);
  take_line(header);
  std::vector<std::string_view> lines;
  while (!header.empty() && !header.starts_with(':')) {
    if (const std::string_view line = text::trim(take_line(header)); !line.empty()) lines.push_back(line);
  }
  if (lines.empty()) refuse("its Nanonis header has nothing under {}", tag);
  return lines;
}

}  // namespace

bool is_unk_text(std::string_view text, const std::string& name) {
  const std::vector<std::size_t> header = counts_in(take_line(text));
  std::string_view second = take_line(text);
  const bool has_fraction = second.find('.') != std::string_view::npos;
  const bool has_two = !take_word(second).empty() && !take_word(second).empty() && take_word(second).empty();
  return header.size() == 5 && (name.starts_with("unk") || (has_fraction && has_two));
}

Grid read_unk_text(std::string_view text, const ReadOptions& options) {
  const std::vector<std::size_t> header = counts_in(take_line(text));
  const std::vector<double> numbers =
      all_numbers(text, 4 * checked_sites({header[0], header[1], header[2], header[4]}));
  return band_of(header, numbers.size(), options, [&](std::size_t i) { return numbers[i]; });
}

bool is_unk_records(std::string_view bytes) { return order_of_records(bytes).has_value(); }

Grid read_unk_records(std::string_view bytes, const ReadOptions& options) {
  const std::endian order = order_of_records(bytes).value();
  std::vector<std::size_t> header(5);
  for (std::size_t i = 0; i < header.size(); ++i) header[i] = from_bytes<std::uint32_t>(bytes, 4 * (i + 1), order);
  const std::size_t parts = 2 * checked_sites({header[0], header[1], header[2]});
  const std::size_t record = 8 * parts + 8;
  bytes.remove_prefix(kUnkHeaderBytes + 8);
  if (bytes.size() % record != 0) refuse("it is cut short, within a band of its Wannier90 UNK records");
  return band_of(header, bytes.size() / record * parts, options, [&](std::size_t i) {
    return from_bytes<double>(bytes, i / parts * record + 4 + i % parts * 8, order);
  });
}

Grid read_sxm(std::string_view bytes, const ReadOptions& options) {
  const std::size_t end = bytes.find("\x1a\x04", bytes.find(":SCANIT_END:"));
  if (end == std::string_view::npos) refuse("it is cut short, within its Nanonis header");
  const std::string_view header = bytes.substr(0, end);
  const std::string_view type = lines_of_tag(header, "SCANIT_TYPE")[0];
  const std::vector<std::size_t> pixels = counts_in(lines_of_tag(header, "SCAN_PIXELS")[0]);
  if (!type.starts_with("FLOAT") || pixels.size() != 2)
    refuse("it is a Nanonis scan of a kind that mfss does not know; export the channel as a matrix of text");
  Grid grid{.shape = {pixels[1], pixels[0]}};
  grid.is_density = true;  // a microscope measures the local density of states
  const std::size_t sites = checked_sites(grid.shape);

  // Below its heading, a line for each channel: its number, name, unit and direction.
  const std::vector<std::string_view> channels = lines_of_tag(header, "DATA_INFO");
  std::vector<std::string> names;
  std::vector<std::size_t> first_image{0};
  for (const std::string_view line : std::span(channels).subspan(1)) {
    const std::vector<std::string_view> cells = text::split(line, '\t');
    if (cells.size() < 4) refuse("its Nanonis header has the channel {}, which is not understood", text::quote(line));
    names.push_back(text::quote(cells[1]));
    first_image.push_back(first_image.back() + (cells[3] == "both" ? 2 : 1));
  }
  if (names.empty()) refuse("it is a Nanonis scan with no channel");
  const std::size_t channel = chosen_part(options, names.size(), "channels (" + text::join(names, ", ") + ")");
  bytes.remove_prefix(end + 2);
  if (bytes.size() / sites / sizeof(float) < first_image.back())
    refuse("it is cut short: it has {} bytes for {} images of {}", bytes.size(), first_image.back(),
           name_of(grid.shape));
  const std::endian order = type.ends_with("LSBFIRST") ? std::endian::little : std::endian::big;
  for (std::size_t i = 0; i < sites; ++i)
    grid.values.push_back(from_bytes<float>(bytes, (first_image[channel] * sites + i) * sizeof(float), order));
  grid.notes.push_back(fmt::format("the first scan of its channel {} is read", names[channel]));
  return grid;
}

bool is_matrix_market(std::string_view text) { return text::lower(text.substr(0, 14)) == "%%matrixmarket"; }

Grid read_matrix_market(std::string_view text) {
  const bool complex = text::lower(take_line(text)).find("complex") != std::string::npos;
  std::string_view line;
  while (!text.empty() && (line.empty() || line.starts_with('%'))) line = text::trim(take_line(text));
  const std::vector<std::size_t> sides = counts_in(line);
  if (sides.size() != 2) refuse("its Matrix Market header does not give its rows and columns");
  const std::size_t count = checked_sites(sides) * (complex ? 2 : 1);
  Grid grid{{sides[1], sides[0]}, all_numbers(text, count), complex, {}, true};
  if (grid.values.size() != count)
    refuse("it {}: its matrix of {} has {} numbers", grid.values.size() < count ? "is cut short" : "is too long",
           name_of(sides), count);
  return grid;
}

}  // namespace mfss::formats
