// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/iscsi/fixture.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/os/posix/host.hpp"
#include "handlers/vdisk/module.h"
#include "targets/iscsi/module.h"

namespace scst::test {

IscsiTest::IscsiTest() : file_(testing::TempDir() + "iscsi-disk-XXXXXX") {
  const int fd = mkstemp(file_.data());
  EXPECT_EQ(ftruncate(fd, kFileBlocks * 512), 0);
  close(fd);
  EXPECT_EQ(scst_vdisk_init(), 0);
  EXPECT_EQ(scst_iscsi_init(), 0);
  set("handlers/vdisk_fileio/mgmt", "add_device file filename=" + file_);
  add_target(kTargetName);
  set(kTarget + "luns/mgmt", std::string("add ") + ScriptedDisk::kName + " 1");
  set(kDriver + "listen_portal", "127.0.0.1:" + std::to_string(port));
  set(kDriver + "enabled", "1");
}

IscsiTest::~IscsiTest() {
  disk.release();
  stop_driver();
  scst_vdisk_exit();
  unlink(file_.c_str());
}

void IscsiTest::stop_driver() {
  if (std::exchange(driver_running_, false)) scst_iscsi_exit();
}

uint16_t IscsiTest::free_port() {
  const int fd = socket(AF_INET, SOCK_STREAM, 0);
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t length = sizeof(address);
  EXPECT_EQ(bind(fd, reinterpret_cast<sockaddr*>(&address), length), 0);
  getsockname(fd, reinterpret_cast<sockaddr*>(&address), &length);
  close(fd);
  return ntohs(address.sin_port);
}

void IscsiTest::set(const std::string& path, const std::string& value) {
  std::string reason;
  EXPECT_EQ(write_config(path, value, &reason), 0) << path << ": " << reason;
}

void IscsiTest::add_target(const std::string& name) {
  set(kDriver + "mgmt", "add_target " + name);
  set(kDriver + name + "/luns/mgmt", "add file 0");
  set(kDriver + name + "/enabled", "1");
}

void IscsiTest::add_account(const std::string& attribute_and_value) {
  set(kDriver + "mgmt", std::string("add_target_attribute ") + kTargetName + " " + attribute_and_value);
}

bool IscsiTest::as_time_passes(const std::function<bool()>& condition) {
  return eventually([&] {
    if (condition()) return true;
    posix::advance_clock(250);
    return false;
  });
}

std::unique_ptr<Client> IscsiTest::session(const Keys& keys, uint64_t isid) const {
  auto client = std::make_unique<Client>(port);
  if (isid != 0) client->isid = isid;
  EXPECT_EQ(client->log_in(keys).login_status(), 0);
  for (const unsigned lun : {kFileLun, kScriptedLun}) {
    while (client->run(lun, Bytes(6)).sense >> 16 == 6) {
    }
  }
  return client;
}

}  // namespace scst::test
