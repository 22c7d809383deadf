// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/options.hpp"

#include "tests/unit/scstadmin/fixture.hpp"

namespace scstadmin {
namespace {

CommandLine parse(const std::vector<std::string>& arguments) { return parse_command_line(arguments); }

TEST(Options, MatchUniqueBeginningsInAnyCaseAndStyle) {
  const std::map<std::string, std::string> spellings = {{"-conf", "config"},
                                                        {"--CONFIG", "config"},
                                                        {"+nop", "noprompt"},
                                                        {"-f", "force"},
                                                        {"-list_sess", "list_sessions"},
                                                        {"-attribute=a=1", "attributes"},
                                                        {"-write=f", "write_config"},
                                                        {"-dumpa", "dumpAttrs"},
                                                        {"-h", "h"},
                                                        {"-lip", "lip"},
                                                        {"-add_dgrp=g", "add_dgrp"},
                                                        {"-ch", "check_config"}};
  for (const auto& [typed, name] : spellings) EXPECT_TRUE(parse({typed}).has(name)) << typed;
}

TEST(Options, TakeValues) {
  EXPECT_EQ(parse({"-config", "a"}).value("config"), "a");
  EXPECT_EQ(parse({"-attributes=a=1"}).value("attributes"), "a=1");
  EXPECT_EQ(parse({"-write_config", "-force"}).value("write_config"), "-force");

  const CommandLine optional = parse({"-config", "-force", "stray", "--", "-debug"});
  EXPECT_EQ(optional.value("config"), "");
  EXPECT_TRUE(optional.has("force"));
  EXPECT_EQ(optional.stray_words, (std::vector<std::string>{"stray", "-debug"}));
}

using Usage = ProgramTest;

TEST_F(Usage, MistakesExitWithOneAndSayWhy) {
  const std::map<std::vector<std::string>, std::string> mistakes = {
      {{"-con"}, "option -con is ambiguous: -config -cont_on_err"},
      {{"-dev"}, "ambiguous"},
      {{"-list_dev"}, "ambiguous"},
      {{"-cl"}, "ambiguous"},
      {{"-noforce"}, "unknown option -noforce"},
      {{"-no_prompt"}, "unknown option"},
      {{"-write_config"}, "needs a value"},
      {{"-write_config="}, "needs a value"},
      {{"-force=1"}, "takes no value"},
      {{"-config", "-clear_config"}, "cannot be combined"},
      {{"-clear_config"}, "needs -force"},
      {{"-list_target"}, "-list_target is not available in this version"},
      {{"-config", "/no/such.conf"}, "/no/such.conf: cannot open: No such file"},
      {{"-config", "/"}, "/: cannot read: Is a directory"},
      {{"-check_config", "/dev/zero"}, "larger than the limit of 16 MiB"},
      {{}, "Usage:"}};
  for (const auto& [arguments, message] : mistakes) {
    EXPECT_EQ(run(arguments), 1) << message;
    EXPECT_THAT(host_.output, HasSubstr(message));
    EXPECT_THAT(tree_.writes, IsEmpty());
  }
}

TEST_F(Usage, HelpAndCheckingNeedNeitherRootNorModules) {
  host_.root = false;
  EXPECT_EQ(check(sample("site.conf")), 0);
  EXPECT_THAT(host_.output, HasSubstr("0 errors, 0 warnings. Without root, only the file itself was checked."));
  EXPECT_EQ(apply(sample("site.conf")), 1);
  EXPECT_THAT(host_.output, HasSubstr("-config needs root"));

  tree_.unload();
  EXPECT_EQ(run({"-h"}), 0);
  EXPECT_THAT(host_.output, HasSubstr("Usage:"));
  EXPECT_EQ(check(sample("site.conf")), 0);
  EXPECT_THAT(host_.output, HasSubstr("SCST is not loaded, so only the file itself was checked."));
  EXPECT_EQ(check("HANDLER x {\n"), 1);

  host_.root = true;
  EXPECT_EQ(apply(sample("site.conf")), 1);
  EXPECT_THAT(host_.output, HasSubstr("SCST is not loaded"));
}

TEST_F(Usage, ForceGoesOnOnlyAfterYes) {
  for (const char* answer : {"", "n", "yes please"}) {
    host_.answer = answer;
    EXPECT_EQ(apply(sample("site.conf"), {"-force"}), 0);
    EXPECT_THAT(tree_.writes, IsEmpty());
  }
  host_.answer = "YES\r";
  EXPECT_EQ(apply(sample("site.conf"), {"-force"}), 0);
  EXPECT_TRUE(tree_.has("devices/mail"));
  EXPECT_FALSE(host_.locked_while_asking);
}

TEST_F(Usage, RunsHaveUpstreamsFramingLines) {
  const std::string file = files_.put("site.conf", sample("site.conf"));
  for (const char* operation : {"-check_config", "-config", "-write_config"}) {
    EXPECT_EQ(run({operation, file}), 0);
    EXPECT_THAT(host_.output, testing::StartsWith("Collecting current configuration: done.\n"));
    EXPECT_THAT(host_.output, testing::EndsWith("\nAll done.\n"));
  }
}

}  // namespace
}  // namespace scstadmin
