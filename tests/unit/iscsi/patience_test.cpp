// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/patience.hpp"

#include <gtest/gtest.h>

namespace scst::iscsi {
namespace {

// How many of 10,000 rounds a worker spends patient, if patience gathers `batch` commands.
unsigned patient_rounds(Patience& patience, bool neighbour, unsigned batch) {
  unsigned count = 0;
  for (int round = 0; round < 10'000; ++round) {
    count += patience.patient() ? 1 : 0;
    patience.end_round(neighbour, patience.patient() ? batch : 1);
  }
  return count;
}

TEST(Patience, LastsWhileANeighbourMakesBatches) {
  Patience patience;
  EXPECT_GT(patient_rounds(patience, true, 32), 9900);
  patience.end_round(false, 32);
  EXPECT_FALSE(patience.patient());
}

TEST(Patience, IsNeverShownToAStranger) {
  Patience patience;
  EXPECT_EQ(patient_rounds(patience, false, 32), 0);
}

TEST(Patience, IsRarelyTriedAtDepthOneButReturnsWithTheLoad) {
  Patience patience;
  EXPECT_LT(patient_rounds(patience, true, 1), 150);
  EXPECT_GT(patient_rounds(patience, true, 32), 8900);
}

}  // namespace
}  // namespace scst::iscsi
