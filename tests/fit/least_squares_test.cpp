#include <gtest/gtest.h>

#include <complex>
#include <fstream>
#include <iostream>
#include <map>
#include <numbers>
#include <sstream>

#include "fit/numerics/least_squares.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

using Complex = std::complex<double>;
using Model = Complex (*)(const Complex* b, const double* x);
constexpr double kPi = std::numbers::pi;

Complex saturation(const Complex* b, const double* x) { return b[0] * (1.0 - exp(-b[1] * *x)); }
Complex chwirut(const Complex* b, const double* x) { return exp(-b[0] * *x) / (b[1] + b[2] * *x); }
Complex lanczos(const Complex* b, const double* x) {
  return b[0] * exp(-b[1] * *x) + b[2] * exp(-b[3] * *x) + b[4] * exp(-b[5] * *x);
}
Complex bell(const Complex* b, double x) { return b[0] * exp(-(x - b[1]) * (x - b[1]) / (b[2] * b[2])); }
Complex gauss(const Complex* b, const double* x) { return b[0] * exp(-b[1] * *x) + bell(b + 2, *x) + bell(b + 5, *x); }
Complex cubics(const Complex* b, const double* x) {
  return (b[0] + *x * (b[1] + *x * (b[2] + *x * b[3]))) / (1.0 + *x * (b[4] + *x * (b[5] + *x * b[6])));
}
Complex wave(Complex period, const Complex* b, double x) {
  return b[0] * cos(2 * kPi * x / period) + b[1] * sin(2 * kPi * x / period);
}

#define MODEL(formula) [](const Complex* b, const double* x) -> Complex { return (formula); }
const std::map<std::string, Model> kNistModels{
    {"Bennett5", MODEL(b[0] * pow(b[1] + *x, -1.0 / b[2]))},
    {"BoxBOD", saturation},
    {"Misra1a", saturation},
    {"Chwirut1", chwirut},
    {"Chwirut2", chwirut},
    {"Gauss1", gauss},
    {"Gauss2", gauss},
    {"Gauss3", gauss},
    {"Hahn1", cubics},
    {"Thurber", cubics},
    {"Lanczos1", lanczos},
    {"Lanczos2", lanczos},
    {"Lanczos3", lanczos},
    {"DanWood", MODEL(b[0] * pow(*x, b[1]))},
    {"ENSO", MODEL(b[0] + wave(12, b + 1, *x) + wave(b[3], b + 4, *x) + wave(b[6], b + 7, *x))},
    {"Eckerle4", MODEL(b[0] / b[1] * exp(-0.5 * (*x - b[2]) * (*x - b[2]) / (b[1] * b[1])))},
    {"Kirby2", MODEL((b[0] + *x * (b[1] + *x * b[2])) / (1.0 + *x * (b[3] + *x * b[4])))},
    {"MGH09", MODEL(b[0] * *x * (*x + b[1]) / (*x * (*x + b[2]) + b[3]))},
    {"MGH10", MODEL(b[0] * exp(b[1] / (*x + b[2])))},
    {"MGH17", MODEL(b[0] + b[1] * exp(-*x * b[3]) + b[2] * exp(-*x * b[4]))},
    {"Misra1b", MODEL(b[0] * (1.0 - 1.0 / ((1.0 + b[1] * *x / 2.0) * (1.0 + b[1] * *x / 2.0))))},
    {"Misra1c", MODEL(b[0] * (1.0 - 1.0 / sqrt(1.0 + 2.0 * b[1] * *x)))},
    {"Misra1d", MODEL(b[0] * b[1] * *x / (1.0 + b[1] * *x))},
    {"Nelson", MODEL(b[0] - b[1] * x[0] * exp(-b[2] * x[1]))},
    {"Rat42", MODEL(b[0] / (1.0 + exp(b[1] - b[2] * *x)))},
    {"Rat43", MODEL(b[0] / pow(1.0 + exp(b[1] - b[2] * *x), 1.0 / b[3]))},
    {"Roszman1", MODEL(b[0] - b[1] * *x - atan(b[2] / (*x - b[3])) / kPi)}};

struct Dataset {
  std::vector<std::array<double, 3>> parameters;  ///< two starts and the certified value
  std::vector<std::array<double, 3>> points;      ///< y and one or two x
};

Dataset read_dataset(const std::filesystem::path& path) {
  Dataset dataset;
  std::ifstream file(path);
  int number = 0;
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    std::array<double, 3> row{};
    std::string name;
    std::string equals;
    if (++number > 60) {
      if (words >> row[0] >> row[1]) words >> row[2];
      if (line.find_first_of("0123456789") != std::string::npos) dataset.points.push_back(row);
    } else if (words >> name >> equals >> row[0] >> row[1] >> row[2] && name[0] == 'b' && equals == "=") {
      dataset.parameters.push_back(row);
    }
  }
  return dataset;
}

TEST(OutsideData, LeastSquaresReachesNistsCertifiedValuesFromAtLeastFiftyStarts) {
  const auto folder = outside_data("nist");
  if (!folder) GTEST_SKIP() << "MFSS_OUTSIDE_DATA is not set";
  int reached = 0;
  for (const auto& entry : kNistModels) {
    const Dataset data = read_dataset(*folder / (entry.first + ".dat"));
    const auto count = std::ssize(data.parameters);
    ASSERT_GE(count, 2) << entry.first;
    const fit::Residuals residuals = [&](const Eigen::VectorXd& b, Eigen::VectorXd& r, Eigen::MatrixXd& jacobian) {
      r.resize(std::ssize(data.points));
      jacobian.resize(r.size(), count);
      for (int j = 0; j < count; ++j) {  // complex steps give exact derivatives
        std::vector<Complex> stepped(b.data(), b.data() + count);
        stepped[j] += Complex(0, 1e-100);
        for (int i = 0; i < r.size(); ++i) {
          const Complex value = entry.second(stepped.data(), &data.points[i][1]);
          r[i] = value.real() - (entry.first == "Nelson" ? std::log(data.points[i][0]) : data.points[i][0]);
          jacobian(i, j) = value.imag() * 1e100;
        }
      }
    };
    for (const int start : {0, 1}) {
      Eigen::VectorXd b(count);
      for (int j = 0; j < count; ++j) b[j] = data.parameters[j][start];
      b = fit::least_squares(residuals, b, {.most_evaluations = 5000}).x;
      bool good = true;
      for (int j = 0; j < count; ++j) good = good && std::abs(b[j] / data.parameters[j][2] - 1) < 1e-4;
      reached += good ? 1 : 0;
      if (!good) std::cout << "missed: " << entry.first << " from start " << start + 1 << "\n";
    }
  }
  std::cout << reached << " of " << 2 * kNistModels.size() << " starts reach the certified values\n";
  EXPECT_GE(reached, 50);
}

void rosenbrock(const Eigen::VectorXd& x, Eigen::VectorXd& r, Eigen::MatrixXd& jacobian) {
  r = Eigen::Vector2d(10 * (x[1] - x[0] * x[0]), 1 - x[0]);
  jacobian = Eigen::Matrix2d{{-20 * x[0], 10}, {-1, 0}};
}

TEST(LeastSquares, FollowsRosenbrocksValleyToItsEndOrToABound) {
  const Eigen::Vector2d start(-1.2, 1);
  EXPECT_NEAR(fit::least_squares(rosenbrock, start).x[1], 1, 1e-10);
  const auto bounded =
      fit::least_squares(rosenbrock, start, {.lower = Eigen::Vector2d(-2, -2), .upper = Eigen::Vector2d(0.5, 2)});
  EXPECT_TRUE(bounded.converged);
  EXPECT_EQ(bounded.x[0], 0.5);
  EXPECT_NEAR(bounded.x[1], 0.25, 1e-6);
  EXPECT_FALSE(fit::least_squares(rosenbrock, start, {.most_evaluations = 3}).converged);
}

}  // namespace
}  // namespace mfss::testing
