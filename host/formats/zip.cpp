#include "host/formats/zip.hpp"

#include <zip.h>

#include <algorithm>

#include "host/formats/grid.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {

ZipArchive::ZipArchive(std::string_view bytes) {
  zip_error_t error;
  zip_error_init(&error);
  const std::unique_ptr<zip_error_t, decltype(&zip_error_fini)> finish(&error, zip_error_fini);
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, &error);
  zip_t* archive = source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, &error);
  if (archive == nullptr) {
    zip_source_free(source);  // an archive that opens takes it over
    refuse("its zip archive is damaged or cut short: {}", zip_error_strerror(&error));
  }
  archive_.reset(archive, zip_discard);
}

std::vector<std::string> ZipArchive::names() const {
  std::vector<std::string> found;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive_.get(), 0); ++i) {
    const char* name = zip_get_name(archive_.get(), i, 0);
    if (name == nullptr) refuse("its zip archive is damaged: {}", zip_strerror(archive_.get()));
    found.emplace_back(name);
  }
  return found;
}

bool ZipArchive::has(const std::string& name) const { return zip_name_locate(archive_.get(), name.c_str(), 0) >= 0; }

std::string ZipArchive::read(const std::string& name, std::size_t limit) const {
  zip_stat_t stated{};
  zip_stat(archive_.get(), name.c_str(), 0, &stated);
  std::string bytes = stated.size > limit ? "" : read_start(name, limit + 1);
  if (stated.size > limit || bytes.size() > limit)
    refuse("its part {} is too long; the limit is {}", text::quote(name),
           limit % (1U << 20U) == 0 ? fmt::format("{} MiB", limit >> 20U)
                                    : fmt::format("the {} bytes that its header gives", limit));
  return bytes;
}

std::string ZipArchive::read_start(const std::string& name, std::size_t length) const {
  constexpr std::size_t kStep = std::size_t{1} << 17U;
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(zip_fopen(archive_.get(), name.c_str(), 0), zip_fclose);
  if (!file) refuse("its part {} cannot be opened: {}", text::quote(name), zip_strerror(archive_.get()));
  std::string bytes;
  for (zip_int64_t count = 1; count > 0 && bytes.size() < length;) {
    const std::size_t before = bytes.size();
    bytes.resize(before + kStep);
    count = zip_fread(file.get(), &bytes[before], kStep);
    if (count < 0) refuse("its part {} is damaged: {}", text::quote(name), zip_file_strerror(file.get()));
    bytes.resize(before + count);
  }
  bytes.resize(std::min(bytes.size(), length));
  return bytes;
}

}  // namespace mfss::formats
