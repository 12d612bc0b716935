#include <gtest/gtest.h>

#include <array>

#include "host/base/hdf5.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/merge.hpp"
#include "host/store/sample_writer.hpp"
#include "host/store/study.hpp"
#include "mfss/store.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

const Study kStudy{.states = StateMeasures{.count = 2, .q = {0, 2}}};

/// For L = 4, which has two box sizes. Every number tells its place.
SampleRecord record(double disorder, std::uint64_t index) {
  const double base = 1000 * static_cast<double>(index) + 10'000 * disorder;
  return {disorder,
          index,
          {0.1, 0.2},
          {1e-12, 2e-12},
          {{{base, base + 1, base + 100, base + 101}, {-1, -2, -3, -4}},
           {{base + 10, base + 11, base + 110, base + 111}, {-5, -6, -7, -8}}}};
}

TEST(Store, TheHdf5LibraryReadsAFileAsQSampleStateBox) {
  const Workspace space;
  const auto path = write_samples(space / "", kStudy, {4}, {record(1, 0), record(1, 3)}).at(0);
  const Hdf5Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  std::array<double, 16> r{};
  ASSERT_GE(
      H5Dread(Hdf5Handle(H5Dopen2(file, "R", H5P_DEFAULT)), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, r.data()),
      0);
  EXPECT_EQ(r, (std::array<double, 16>{10000, 10001, 10010, 10011, 13000, 13001, 13010, 13011, 10100, 10101, 10110,
                                       10111, 13100, 13101, 13110, 13111}));
  int states = 0;
  ASSERT_GE(H5Aread(Hdf5Handle(H5Aopen(file, "states", H5P_DEFAULT)), H5T_NATIVE_INT, &states), 0);
  EXPECT_EQ(states, 2);
}

TEST(Store, GivesEachSampleOnceAndInOrderWhicheverFilesHoldIt) {
  const Workspace space;
  write_samples(space / "", kStudy, {4}, {record(2, 5), record(1, 0), record(1, 2)});
  write_samples(space / "", kStudy, {4}, {record(1, 2), record(1, 1), record(1, 5)});
  const Store store(space / "");
  EXPECT_EQ(store.samples().at({4, 1}).size(), 4U);
  std::vector<double> seen;
  store.read_moments(4, 1, [&](double, auto r, auto) { seen.push_back(r[3]); });
  EXPECT_EQ(seen, (std::vector<double>{10111, 11111, 12111, 15111, 25111}));
  store.read_records({4}, [](const SampleRecord& read) {
    EXPECT_EQ(read.moments[1].r, record(read.control, read.index).moments[1].r);
    EXPECT_EQ(read.moments[0].s, (std::vector<double>{-1, -2, -3, -4}));
    EXPECT_EQ(read.residuals, (std::vector{1e-12, 2e-12}));
  });
}

TEST(Store, KeepsTheOrderAcrossMoreFilesAndSamplesThanAreReadAhead) {
  const Workspace space;
  constexpr std::uint64_t kFiles = 300, kSamples = 12'000;
  for (std::uint64_t file = 0; file < kFiles; ++file) {
    std::vector<SampleRecord> interleaved;
    for (std::uint64_t index = file; index < kSamples; index += kFiles) interleaved.push_back(record(0, index));
    write_samples(space / "", kStudy, {4}, interleaved);
  }
  const Store store(space / "");
  EXPECT_EQ(store.file_count(), kFiles);
  std::uint64_t next = 0;
  store.read_moments(4, 0, [&](double, auto r, auto) { ASSERT_EQ(r[0], 1000 * static_cast<double>(next++)); });
  EXPECT_EQ(next, kSamples);
}

TEST(Store, NoticesEveryFlippedByteAndEveryTruncation) {
  const Workspace space;
  const auto path = write_samples(space / "", kStudy, {4}, {record(1, 0)}).at(0);
  const std::string whole = contents_of(path);
  for (std::size_t at = 0; at < whole.size(); at += at < 64 ? 1 : 7) {
    std::string flipped = whole;
    flipped[at] ^= 4;
    for (const std::string& bytes : {flipped, whole.substr(0, at)}) {
      space.write(path.filename(), bytes);
      const Store store(space / "", true);
      ASSERT_EQ(store.damaged().size(), 1U) << at;
      ASSERT_TRUE(store.samples().empty());
    }
  }
}

TEST(Store, NeverReadsCorruptMomentsAsData) {
  const Workspace space;
  const auto path = write_samples(space / "", kStudy, {4}, {record(1, 0)}).at(0);
  std::string bytes = contents_of(path);
  const double known = 10100;
  bytes.at(bytes.find(reinterpret_cast<const char*>(&known), 0, sizeof(known))) ^= 1;
  space.write(path.filename(), bytes);
  EXPECT_THROW(Store(space / "").read_moments(4, 1, [](double, auto, auto) { FAIL(); }), DamagedFile);
}

TEST(Store, AColumnOfAnyShapeSurvivesAMerge) {
  const Workspace space;
  prepare_folder(space / "a");
  const SampleRecord written{.control = 3, .index = 7, .columns = {{"table", {{2, 2}, {1, 2, 3, 4}}}}};
  write_samples(space / "a", {}, {4}, {written});
  merge({space / "a"}, space / "b");
  std::vector<SampleRecord> found;
  Store(space / "b").read_records({4}, [&](const SampleRecord& read) { found.push_back(read); });
  ASSERT_EQ(found.size(), 1);
  EXPECT_EQ(found[0].columns.at("table").shape, written.columns.at("table").shape);
  EXPECT_EQ(found[0].columns.at("table").values, written.columns.at("table").values);
}

TEST(Store, RefusesAFolderOfMixedModelsByName) {
  const Workspace space;
  Study other = kStudy;
  other.energy = 0.5;
  write_samples(space / "", kStudy, {4}, {record(1, 0)});
  write_samples(space / "", other, {4}, {record(1, 1)});
  EXPECT_PRED2(contains, refusal([&] { Store(space / ""); }), "energy = 0.5");
}

}  // namespace
}  // namespace mfss::testing
