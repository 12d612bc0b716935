#include "host/text/decode.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <fstream>
#include <optional>
#include <stdexcept>
#include <string_view>
#include <system_error>

namespace mfss::text {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string& bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string result(3 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = result.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = result.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  result.resize(result.size() - out_left);
  return result;
}

/// From the byte-order mark or, without one, from where the zero bytes of a first ASCII character fall.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xff\xfe") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

}  // namespace

std::string decode(std::string bytes, const std::string& origin) {
  std::optional<std::string> converted;
  if (const char* wide = wide_encoding(bytes)) {
    converted = convert(bytes, wide);
  } else if (std::ranges::all_of(bytes, [](unsigned char c) { return c < 0x80; })) {
    converted = std::move(bytes);
  } else {
    for (const char* encoding : {"UTF-8", "WINDOWS-1252", "ISO-8859-1"}) {
      if (!converted) converted = convert(bytes, encoding);
    }
  }
  if (!converted || converted->find('\0') != std::string::npos) {
    throw std::invalid_argument(fmt::format("{} is not a text file, so its format is not known", origin));
  }

  std::string text = std::move(*converted);
  constexpr std::string_view kMark = "\xef\xbb\xbf";  // also at the joints of concatenated files
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == kMark[0] && text.compare(i, kMark.size(), kMark) == 0) {
      i += kMark.size() - 1;
    } else if (text[i] != '\r') {
      text[kept++] = text[i];
    } else if (text[i + 1] != '\n') {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
  if (text.ends_with('\x1a')) text.pop_back();  // the end-of-file mark of DOS
  return text;
}

std::string read_file(const std::filesystem::path& path, std::size_t limit) {
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored)) {
    throw std::invalid_argument(fmt::format("{} is a folder, where a file is needed", path.string()));
  }
  std::ifstream file(path, std::ios::binary);
  std::string bytes;
  for (std::array<char, 1 << 16> buffer{}; file && bytes.size() <= limit;) {
    file.read(buffer.data(), buffer.size());
    bytes.append(buffer.data(), file.gcount());
  }
  if (bytes.size() > limit) {
    throw std::invalid_argument(fmt::format("{} is too long; the limit is {} MiB", path.string(), limit >> 20U));
  }
  if (!file.eof()) {
    throw std::invalid_argument(
        fmt::format("cannot read {}: {}", path.string(), std::generic_category().message(errno)));
  }
  return decode(std::move(bytes), path.string());
}

}  // namespace mfss::text
