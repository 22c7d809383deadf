// SPDX-License-Identifier: GPL-2.0
// -write_config, down to the file system.
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>

#include "tests/unit/scstadmin/fixture.hpp"

namespace scstadmin {
namespace {

using Save = ProgramTest;

TEST_F(Save, GivesTheFormatOfTheSample) {
  ASSERT_EQ(apply(sample("site.conf")), 0);
  EXPECT_EQ(save(), sample("saved-format-1.conf"));
}

TEST_F(Save, TheSampleOfFormatOneStillApplies) {
  ASSERT_EQ(apply(sample("site.conf")), 0);
  const std::string expected = tree_.dump();
  tree_ = ModelTree();
  ASSERT_EQ(apply(sample("saved-format-1.conf")), 0);
  EXPECT_EQ(tree_.dump(), expected);
}

TEST_F(Save, AwkwardValuesRoundTrip) {
  ASSERT_EQ(apply(sample("site.conf")), 0);
  tree_.write("devices/mail/prod_id", R"( {"#\ x} )");
  tree_.write("devices/mail/t10_dev_id", "a b=c;d");
  tree_.write("devices/rescue/prod_id", "");
  const std::string expected = tree_.dump();
  const std::string saved = save();
  tree_ = ModelTree();
  ASSERT_EQ(apply(saved), 0) << host_.output;
  EXPECT_EQ(tree_.dump(), expected);
  EXPECT_EQ(force(saved), 0);
  EXPECT_THAT(tree_.writes, IsEmpty());
}

TEST_F(Save, NonkeyAddsDefaultsButNoControls) {
  ASSERT_EQ(apply(sample("site.conf")), 0);
  const std::string saved = save({"-nonkey"});
  EXPECT_THAT(saved, HasSubstr("\nthreads 2\n"));
  EXPECT_THAT(saved, HasSubstr("\talias \"\"\n"));
  EXPECT_THAT(saved, Not(HasSubstr("suspend")));
  EXPECT_EQ(force(saved), 0);
  EXPECT_THAT(tree_.writes, IsEmpty());
}

TEST_F(Save, SecretsMakeTheFilePrivate) {
  chmod(files_.put("saved.conf", "").c_str(), 0664);
  save();
  EXPECT_EQ(files_.mode("saved.conf"), 0664U);
  ASSERT_EQ(apply(sample("site.conf")), 0);
  save();
  EXPECT_EQ(files_.mode("saved.conf"), 0600U);
}

TEST_F(Save, FollowsASymbolicLink) {
  ASSERT_EQ(symlink("real.conf", files_.path("saved.conf").c_str()), 0);
  const std::string saved = save();
  EXPECT_EQ(files_.get("real.conf"), saved);
}

TEST_F(Save, AFailedWriteLeavesTheOldFileAndNoOther) {
  const std::string path = files_.put("saved.conf", "old");
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tiny{10, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tiny);
  const int code = run({"-write_config", path});
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);

  EXPECT_EQ(code, 1);
  EXPECT_THAT(host_.output, HasSubstr("saved.conf: cannot write: File too large"));
  EXPECT_EQ(files_.get("saved.conf"), "old");
  EXPECT_EQ(files_.names(), std::set<std::string>{"saved.conf"});
}

TEST_F(Save, DebugWritesNoFile) {
  EXPECT_EQ(run({"-debug", "-write_config", files_.path("saved.conf")}), 0);
  EXPECT_THAT(files_.names(), IsEmpty());
}

}  // namespace
}  // namespace scstadmin
