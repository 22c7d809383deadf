// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/scstadmin/fixture.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/program.hpp"
#include "tools/scstadmin/syntax.hpp"

namespace scstadmin {

std::string sample(const std::string& name) { return read_file("tests/unit/scstadmin/samples/" + name, kMaxFileBytes); }

std::string edited(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

std::string line_of(const std::string& text, const std::string& part) {
  const std::string before = text.substr(0, text.find(part));
  return std::to_string(1 + std::count(before.begin(), before.end(), '\n'));
}

ScratchDirectory::ScratchDirectory() : path_(testing::TempDir() + "scstadmin-test.XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot create " + path_);
}

ScratchDirectory::~ScratchDirectory() { std::filesystem::remove_all(path_); }

std::string ScratchDirectory::put(const std::string& name, const std::string& contents) const {
  std::ofstream(path(name), std::ios::binary) << contents;
  return path(name);
}

std::string ScratchDirectory::get(const std::string& name) const { return read_file(path(name), kMaxFileBytes); }

unsigned ScratchDirectory::mode(const std::string& name) const {
  struct stat status {};
  return stat(path(name).c_str(), &status) == 0 ? status.st_mode & 0777 : 0;
}

std::set<std::string> ScratchDirectory::names() const {
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(path_)) names.insert(entry.path().filename());
  return names;
}

int ProgramTest::run(const std::vector<std::string>& arguments) {
  host_.output.clear();
  host_.locked = false;
  tree_.writes.clear();
  tree_.operations = 0;
  const int code = run_program(arguments, tree_, host_);
  EXPECT_TRUE(tree_.writes.empty() || host_.locked) << "wrote without the lock";
  return code;
}

int ProgramTest::apply(const std::string& configuration, std::vector<std::string> options) {
  options.insert(options.end(), {"-config", files_.put("scst.conf", configuration)});
  return run(options);
}

std::string ProgramTest::save(std::vector<std::string> options) {
  options.insert(options.end(), {"-write_config", files_.path("saved.conf")});
  EXPECT_EQ(run(options), 0) << host_.output;
  return files_.get("saved.conf");
}

size_t ProgramTest::write_index(const std::string& part) const {
  size_t index = 0;
  while (index < tree_.writes.size() && tree_.writes[index].find(part) == std::string::npos) ++index;
  EXPECT_LT(index, tree_.writes.size()) << "no write holds " << part;
  return index;
}

}  // namespace scstadmin
