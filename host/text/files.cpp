#include "host/text/files.hpp"

#include <iconv.h>
#include <magic.h>
#include <zlib.h>

#include <map>
#include <memory>
#include <utility>

#include "host/base/errors.hpp"

namespace mfss::text {
namespace {

constexpr unsigned kPiece = 1U << 17U;

// Measured numbers shrink to a third or so, and a state that is mostly zeros to a hundredth. A file that grows like
// mere padding could fill the memory before any limit was reached, so beyond a harmless length it needs a header.
constexpr std::size_t kHarmlessLength = std::size_t{128} << 20U, kMostGrowth = 200;

void check_length(std::size_t bytes, std::size_t limit) {
  const bool in_gib = limit >= std::size_t{1} << 30U;
  if (bytes > limit)
    throw bad_input("it is too long; the limit is {} {}", limit >> (in_gib ? 30U : 20U), in_gib ? "GiB" : "MiB");
}

/// Looks ahead without keeping the bytes.
bool goes_on_after(gzFile file, std::size_t length) {
  const z_off_t here = gztell(file);
  const bool goes_on = gzseek(file, static_cast<z_off_t>(length), SEEK_SET) >= 0 && gzgetc(file) >= 0;
  gzseek(file, here, SEEK_SET);
  return goes_on;
}

/// As iconv calls it; nothing if the bytes are not text.
std::optional<std::string> encoding_of(std::string_view bytes) {
  const std::size_t length = std::min<std::size_t>(bytes.size(), 1U << 22U);  // libmagic takes 8 bytes for each
  const std::unique_ptr<magic_set, decltype(&magic_close)> magic(magic_open(MAGIC_MIME_ENCODING | MAGIC_NO_CHECK_SOFT),
                                                                 magic_close);
  // Encodings need no database of formats.
  if (!magic || magic_load(magic.get(), "/dev/null") != 0 ||
      magic_setparam(magic.get(), MAGIC_PARAM_ENCODING_MAX, &length) != 0)
    throw failure("the library libmagic cannot be used");
  static const std::map<std::string, std::string> kNames{
      {"us-ascii", "UTF-8"},          {"utf-8", "UTF-8"},
      {"iso-8859-1", "WINDOWS-1252"}, {"unknown-8bit", "WINDOWS-1252"},
      {"utf-16le", "UTF-16LE"},       {"utf-16be", "UTF-16BE"},
      {"utf-32le", "UTF-32LE"},       {"utf-32be", "UTF-32BE"}};
  const char* name = magic_buffer(magic.get(), bytes.data(), length);
  return name != nullptr && kNames.contains(name) ? std::optional(kNames.at(name)) : std::nullopt;
}

/// Without the characters that the encoding does not have.
std::string as_utf8(std::string bytes, const std::string& encoding) {
  if (encoding == "UTF-8") return bytes;
  iconv_t converter = iconv_open("UTF-8//IGNORE", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) throw failure("this system cannot convert from {}", encoding);
  std::string result(3 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = result.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = result.size();
  while (iconv(converter, &in, &in_left, &out, &out_left) == SIZE_MAX && errno == EILSEQ && in_left > 0) continue;
  iconv_close(converter);
  result.resize(result.size() - out_left);
  return result;
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, std::size_t limit, const StartCheck& check) {
  std::error_code unknown;  // a pipe has no length
  if (std::filesystem::is_directory(path, unknown)) throw bad_input("it is a folder, where a file is needed");
  const std::size_t on_disk = std::filesystem::file_size(path, unknown);
  if (!unknown) check_length(on_disk, limit);
  const std::unique_ptr<gzFile_s, decltype(&gzclose)> file(gzopen(path.c_str(), "rbe"), gzclose);
  int error = file ? Z_OK : Z_ERRNO;
  std::string bytes;
  std::optional<std::size_t> claimed;
  const auto grows_like_padding = [&] {
    return !unknown && std::cmp_greater(bytes.size() / kMostGrowth, gzoffset(file.get()));
  };
  const auto outgrown = [&] {
    return bad_input("it is too long: its header gives {} bytes, and more follow", *claimed);
  };
  for (int count = 1; count > 0 && error == Z_OK;) {
    const std::size_t before = bytes.size();
    if (before == kPiece) {
      claimed = check ? check(bytes) : std::nullopt;
      if (claimed > kHarmlessLength && grows_like_padding() && goes_on_after(file.get(), *claimed)) throw outgrown();
      bytes.reserve(std::min(claimed.value_or(unknown ? 0 : on_disk), limit) + 2 * kPiece);
    }
    bytes.resize(before + kPiece);
    count = gzread(file.get(), &bytes[before], kPiece);
    gzerror(file.get(), &error);
    bytes.resize(before + std::max(count, 0));
    check_length(bytes.size(), limit);
    if (claimed && bytes.size() > *claimed && gzdirect(file.get()) == 0) throw outgrown();
    if (!claimed && bytes.size() > kHarmlessLength && grows_like_padding())
      throw bad_input(
          "it is too long; the limit is {} MiB for a file that grows over {} times when it is unpacked. If it is "
          "sound, unpack it first",
          kHarmlessLength >> 20U, kMostGrowth);
  }
  if (error == Z_ERRNO) throw bad_input("it cannot be read: {}", std::generic_category().message(errno));
  if (error != Z_OK) throw bad_input("its gzip stream is {}", error == Z_BUF_ERROR ? "cut short" : "damaged");
  return bytes;
}

std::optional<std::string> decode(std::string bytes) {
  if (bytes.ends_with('\x1a')) bytes.pop_back();  // the end-of-file mark of DOS
  const std::optional<std::string> encoding = bytes.size() < 2 ? "UTF-8" : encoding_of(bytes);  // too short to have one
  if (!encoding) return std::nullopt;
  std::string text = as_utf8(std::move(bytes), *encoding);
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
  return text;
}

std::string read_file(const std::filesystem::path& path, std::size_t limit) {
  return naming(path.string(), [&] {
    std::optional<std::string> text = decode(read_bytes(path, limit));
    if (!text) throw bad_input("it is not a text file; save it as UTF-8");
    return std::move(*text);
  });
}

}  // namespace mfss::text
