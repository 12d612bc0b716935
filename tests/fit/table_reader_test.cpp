#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>

#include "fit/tables/table.hpp"
#include "fit/tables/table_reader.hpp"
#include "host/text/files.hpp"
#include "support/synthetic.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

fit::Table parsed(const std::string& bytes, const std::vector<std::string>& columns = {}) {
  return fit::read_tables(std::array{fit::TableText{text::decode(bytes).value_or(""), "t"}}, columns, {});
}

std::string read(const std::string& bytes, const std::vector<std::string>& columns = {}) {
  return fit::to_csv(parsed(bytes, columns));
}

bool holds(const std::function<void()>& property) {
  setenv("RC_PARAMS", "seed=1 max_success=400", 0);
  return rc::check(property);
}

const std::string kClean = "W,L,value,error\n15.5,8,-0.25,0.001\n16,8,1500,0.02\n";

TEST(TableReader, ATableOfOursComesBackToTheLastBit) {
  fit::Table table = paper_shaped_table(3);
  table.origin = {{"exponent", "alpha"}, {"model", "anderson, box"}};
  table.warnings = {{"single_sample", "beware: of this"}};
  const fit::Table again = parsed(fit::to_csv(table));
  EXPECT_EQ(again.origin, table.origin);
  EXPECT_EQ(again.warnings, table.warnings);
  EXPECT_EQ(again.blocks.back().values, table.blocks.back().values);
  EXPECT_EQ(again.blocks.back().correlation, table.blocks.back().correlation);
}

TEST(TableReader, ReadsTablesAsPeopleSaveThem) {
  for (const char* form :
       {"Run 7, March\r\n\r\nw;l;VALUE;Error;\r\n15,5;8;-0,25;1,0D-3;\r\n;;;;\r\n16;8;1500;0,02;\r\n",
        "# W L value error\n  1.6e1   8.0 +1500 2.0E-02 # late\n15.5\t8 −0.25 .001",
        "sep=,\n,\"error\",\"L\",\"W\",note,\"value\"\n0,\"0,001\",8,\"15,5\",\"a, "
        "\"\"b\"\"\",\"-0,25\"\n1,\"0,02\",8,16,,1500\n",
        "W\tL\tvalue\terror\r15.5\t8\t-0.25\t0.001\rW\tL\tvalue\terror\r16\t8\t1500\t0.02\r\x1a",
        "| W | L | value | error |\n|---|---|---|---|\n| 15.5 | 8 | -0.25 | 0.001 |\n| 16 | 8 | 1500 | 0.02 |\n",
        "% Gr\xf6\xdf"
        "e\nW L value error\n15,5 8 -0,25 0,001\n16 8 1500 0,02\n"}) {
    EXPECT_EQ(read(form), kClean) << form;
  }
  EXPECT_EQ(read("Binder ratio\n8 15.5 -0.25 0.001 x\n8 16 1500 0.02 y\n", {"L", "W", "value", "error", "-"}), kClean);
  EXPECT_EQ(read("(8, 15.5) [-0.25 0.001]\n{8, 16, 1500, 0.02},\n", {"L", "W", "value", "error"}), kClean);
  EXPECT_EQ(read("W,L,L,VALUE,ERROR\n1,2,8,3,4\n"), "W,L,l,value,error,corr_2\n1,8,2,3,4,1\n");
}

TEST(TableReader, NamesTheLineAndTheCauseOfWhatIsWrongOrAmbiguous) {
  for (const auto& [last_line, cause] :
       std::vector<std::pair<std::string, std::string>>{{"17,8,1,-2", "the error is -2"},
                                                        {"17,8,1,", "error is empty"},
                                                        {"17,8,(1),1", "not a finite number"},
                                                        {"17,8,0,5,0,1", "decimal commas"},
                                                        {"17,\"1,024\",1,1", "decimal mark"},
                                                        {"16,8,1500,0.02", "stands twice"},
                                                        {"17,0,1,1", "L is 0"},
                                                        {"#DIV/0!,8,1,1", "not a finite number"},
                                                        {"Total", "\"Total\""},
                                                        {"L,W,value,error", "disagrees"}}) {
    const std::string text = kClean + last_line;
    const std::string message = refusal([&] { read(text); });
    EXPECT_PRED2(contains, message, "line 4");
    EXPECT_PRED2(contains, message, cause);
  }
  for (const char* without_measurement : {"17,8,1,0", "17,8,nan,1"}) {
    const fit::Table table = parsed(kClean + without_measurement);
    EXPECT_EQ(table.rows(), 2);
    EXPECT_PRED2(contains, table.warnings.at(0).text, "line 4");
  }
  EXPECT_PRED2(contains, refusal([] { read("8 1 2 3\n"); }), "--columns");
  EXPECT_PRED2(contains, refusal([] { read("8 x 2 3\n8 1 2 3\n", {"L", "W", "value", "error"}); }), "line 1");
  EXPECT_PRED2(contains, refusal([] { read("W,L,l,value,error,corr_1,corr_2\n1,4,1,1,1,1,0.5\n1,4,2,1,1,0.6,1\n"); }),
               "same pair");
  EXPECT_FALSE(text::decode(std::string("PK\3\4\0\0", 6)));
}

std::string as_utf16(const std::string& ascii, bool little_endian) {
  std::string bytes = little_endian ? "\xff\xfe" : "\xfe\xff";
  for (const char c : ascii) bytes += little_endian ? std::string{c, 0} : std::string{0, c};
  return bytes;
}

TEST(TableReader, AnyNumbersInAnyDialectGiveTheCleanTable) {
  EXPECT_TRUE(holds([] {
    const auto pick = [](int count) { return *rc::gen::resize(100, rc::gen::inRange(0, count)); };
    const std::string delimiter = std::array{",", ";", "\t", "   ", " , "}[pick(5)];
    const std::string line_end = std::array{"\n", "\r\n", "\r", "\n\n"}[pick(4)];
    const bool decimal_comma = !contains(delimiter, ",") && pick(2) == 1;
    const bool fortran = pick(2) == 1;
    std::array order{0, 1, 2, 3};
    for (int i = pick(24); i > 0; --i) std::ranges::next_permutation(order);
    const auto line = [&](const std::array<std::string, 4>& cells) {
      return cells[order[0]] + delimiter + cells[order[1]] + delimiter + cells[order[2]] + delimiter + cells[order[3]] +
             line_end;
    };
    const auto cell = [&](double number) {
      std::string text = fortran ? fmt::format("{:.17E}", number) : fmt::format("{}", number);
      std::ranges::replace(text, 'E', 'D');
      if (decimal_comma) std::ranges::replace(text, '.', ',');
      return text;
    };

    fit::Table table;
    std::string text =
        std::array{"", "My data", "# from 2 runs"}[pick(3)] + line_end + line({"w", "L", "Value", "ERROR"});
    for (int row = 0, rows = 1 + pick(6); row < rows; ++row) {
      const double number = std::ldexp(pick(1 << 30) - (1 << 29), pick(200) - 130);
      table.blocks.push_back({row / 8.0, 12, {}, {number}, {std::abs(number) + 1e-9}, {1}});
      text += line({cell(row / 8.0), cell(12), cell(number), cell(std::abs(number) + 1e-9)});
    }
    RC_ASSERT(read(std::array{text, "\xef\xbb\xbf" + text, as_utf16(text, true), as_utf16(text, false)}[pick(4)]) ==
              fit::to_csv(table));
  }));
}

TEST(TableReader, DamagedTextIsRefusedOrGivesOnlyUsableRows) {
  EXPECT_TRUE(holds([] {
    std::string text = "# q: 0\nW,L,l,value,error,corr_1,corr_2\n1,4,1,2.5,1,1,0.5\n1,4,2,3,1,0.5,1\n2,3,1,2,1,1,\n";
    for (const auto& [at, byte] : *rc::gen::scale(0.05, rc::gen::arbitrary<std::vector<std::pair<unsigned, char>>>())) {
      text[at * 2654435761U % text.size()] = byte % 2 == 0 ? byte : ",;\n\"#-0 "[at % 8];
    }
    refusal([&] {
      for (const fit::Block& block : parsed(text).blocks) {
        RC_ASSERT(block.correlation.size() == block.rows() * block.rows());
        RC_ASSERT(std::ranges::min(block.errors) > 0);
      }
    });
  }));
}

}  // namespace
}  // namespace mfss::testing
