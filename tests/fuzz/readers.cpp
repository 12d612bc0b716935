// libFuzzer's entry for the readers that we wrote; scripts/fuzz runs it. MFSS_FUZZ_READER chooses the reader. Any input
// must give a normalised state or std::invalid_argument.
#include <array>
#include <cctype>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <numeric>

#include "fit/analysis/import.hpp"
#include "fit/tables/table_reader.hpp"
#include "host/formats/readers.hpp"
#include "host/formats/table_files.hpp"
#include "host/formats/wavefunction.hpp"
#include "host/formats/zip.hpp"
#include "host/text/files.hpp"

namespace {

using namespace mfss;

formats::ReadOptions options_from(unsigned bits) {
  formats::ReadOptions options{.crop = (bits & 1U) != 0};
  if ((bits & 2U) != 0) options.values = Values::intensity;
  if ((bits & 4U) != 0) options.shape = {2, 2, 2};
  if ((bits & 8U) != 0) options.side = 2;
  if ((bits & 16U) != 0) options.columns.push_back(1);
  if ((bits & 32U) != 0) options.columns.push_back(3);
  return options;
}

void read(std::string_view reader, const formats::ReadOptions& options, std::string bytes) {
  if (reader == "list") {
    bytes = text::decode(std::move(bytes)).value_or("");

    parse_import_list(bytes, "f");
    return;
  }
  if (reader == "table") {
    constexpr std::size_t kLimit = 1 << 22U;
    const std::string text = formats::is_zip(bytes) ? formats::read_workbook(bytes, kLimit)[0].text
                                                    : text::decode(std::move(bytes)).value_or("");
    const std::array texts{fit::TableText{text, "L8"}};
    fit::read_tables(texts, options.crop ? std::vector<std::string>{"W", "value", "error"} : std::vector<std::string>(),
                     {});
    return;
  }
  const bool binary = reader == "npy" || reader == "npz" || reader == "mat";
  // HDF5 is the library's to parse. A repeat count may ask for a gigabyte, which is within the limit but slow.
  if (formats::is_hdf5(bytes) || (reader == "npy") != formats::is_npy(bytes) ||
      (reader == "npz") != formats::is_zip(bytes) || (reader == "mat") != formats::is_mat(bytes))
    return;
  for (std::size_t star = 0; !binary && (star = bytes.find('*', star + 1)) != std::string::npos;) {
    if (star > 3 && bytes.find_last_of(" \n", star) + 4 < star &&
        std::isdigit(static_cast<unsigned char>(bytes[star + 1])) != 0)
      return;
  }
  static const std::filesystem::path kFile =
      std::filesystem::path("build-fuzz") / (reader == "vasp" ? "CHGCAR" : "f." + std::string(reader));
  std::ofstream(kFile, std::ios::binary) << bytes;
  const formats::Wavefunction state = formats::read_wavefunction(kFile, options);
  const double norm = std::accumulate(state.intensities.begin(), state.intensities.end(), 0.0);
  if (state.intensities.size() != cell_count(state.size, state.dimension) || !(std::abs(norm - 1) < 1e-6)) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const kReader = std::getenv("MFSS_FUZZ_READER");
  if (size == 0 || kReader == nullptr) return 0;
  try {
    read(kReader, options_from(data[0]), std::string(data + 1, data + size));
  } catch (const std::invalid_argument&) {
    return 0;
  }
  return 0;
}
