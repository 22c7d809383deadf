// SPDX-License-Identifier: GPL-2.0
// The commands that ask how the disk is doing: LOG SENSE, READ DEFECT DATA and SEND DIAGNOSTIC.
#include <array>

#include "handlers/vdisk/sbc/reply.hpp"
#include "handlers/vdisk/sbc/sense.hpp"
#include "handlers/vdisk/sbc/task.hpp"

namespace scst::sbc {
namespace {

// SPC-4 6.8 and 7.3
namespace logs {
constexpr BitField<1, 1> kChangedOnly;  // these six are in the CDB
constexpr BitField<1, 0> kSave;
constexpr BitField<2, 6, 2> kPageControl;
constexpr BitField<2, 0, 6> kPageWanted;
constexpr BeField<3, 1> kSubpageWanted;
constexpr BeField<5, 2> kFirstParameter;
constexpr uint8_t kCumulativeValues = 1;
constexpr uint8_t kAllSubpages = 0xff;

constexpr BitField<0, 7> kNeverSaved;
constexpr BitField<0, 6> kHasSubpage;
constexpr BitField<0, 0, 6> kPageCode;
constexpr BeField<1, 1> kSubpageCode;
constexpr BeField<2, 2> kPageLength;
enum Page : uint8_t { kSupportedPages = 0x00, kWriteErrors = 0x02, kReadErrors = 0x03 };
constexpr std::array<uint8_t, 3> kPages{kSupportedPages, kWriteErrors, kReadErrors};

constexpr BeField<0, 2> kParameterCode;
constexpr BitField<2, 5> kNotSavedImplicitly;
constexpr BeField<3, 1> kParameterLength;
constexpr BeField<4, 8> kCounter;
constexpr uint16_t kUncorrectedErrors = 6;
}  // namespace logs

// SBC-3 5.17 and 5.18: REQ_PLIST, REQ_GLIST and the format, which the reply repeats.
namespace defects {
constexpr BitField<2, 0, 5> kRequest10;
constexpr BitField<2, 0, 3> kFormat10;
constexpr BitField<1, 0, 5> kRequest12;
constexpr BitField<1, 0, 3> kFormat12;
constexpr BitField<1, 0, 5> kListsAndFormat;
constexpr uint8_t kReservedFormat = 7;
}  // namespace defects

// SPC-4 6.42
constexpr BitField<1, 5, 3> kSelfTestCode;
constexpr BitField<1, 2> kDefaultSelfTest;
constexpr BeField<3, 2> kDiagnosticLength;

void list_log_pages(uint8_t page, bool with_subpages, Reply& reply) {
  for (const uint8_t listed : logs::kPages) {
    if (page != logs::kSupportedPages && listed != page) continue;
    if (!with_subpages) {
      reply.extend<1>()[0] = listed;
      continue;
    }
    for (const uint8_t subpage : {uint8_t{0}, logs::kAllSubpages}) {
      const auto pair = reply.extend<2>();
      store(pair, logs::kPageCode, listed);
      store(pair, logs::kSubpageCode, subpage);
    }
  }
}

void append_error_counter(uint64_t errors, Reply& reply) {
  using namespace logs;
  const auto parameter = reply.extend<12>();
  store(parameter, kParameterCode, kUncorrectedErrors);
  store(parameter, kNotSavedImplicitly, 1);
  store(parameter, kParameterLength, parameter.size() - 4);
  store(parameter, kCounter, errors);
}

// The store keeps its defects to itself, so the lists are empty.
template <size_t HeaderLength, typename RequestField, typename FormatField>
Progress report_defects(Command command, RequestField request, FormatField format) {
  std::array<uint8_t, HeaderLength> header{};
  store(header, defects::kListsAndFormat, load(command.cdb(), request));
  load(command.cdb(), format) == defects::kReservedFormat ? command.fail_field(format) : command.reply(header);
  return Progress::kDone;
}

}  // namespace

Progress log_sense(Disk& disk, Command command) {
  using namespace logs;
  const Cdb cdb = command.cdb();
  const uint8_t page = load(cdb, kPageWanted);
  const uint8_t subpage = load(cdb, kSubpageWanted);
  const bool is_list = page == kSupportedPages || subpage == kAllSubpages;
  if (load(cdb, kChangedOnly)) command.fail_field(kChangedOnly);
  if (load(cdb, kSave)) command.fail_field(kSave);
  if (std::find(kPages.begin(), kPages.end(), page) == kPages.end()) command.fail_field(kPageWanted);
  if (subpage != 0 && subpage != kAllSubpages) command.fail_field(kSubpageWanted);
  if (load(cdb, kFirstParameter) > (is_list ? 0 : kUncorrectedErrors)) command.fail_field(kFirstParameter);
  if (command.failed()) return Progress::kDone;

  Reply reply;
  const auto header = reply.extend<4>();
  if (is_list) {
    list_log_pages(page, subpage == kAllSubpages, reply);
  } else {
    // Thresholds and defaults are 0.
    const uint64_t errors = page == kWriteErrors ? disk.write_errors : disk.read_errors;
    append_error_counter(load(cdb, kPageControl) == kCumulativeValues ? errors : 0, reply);
  }
  store(header, kNeverSaved, 1);
  store(header, kHasSubpage, subpage != 0);
  store(header, kPageCode, page);
  store(header, kSubpageCode, subpage);
  store(header, kPageLength, reply.size() - header.size());
  command.reply(reply.bytes());
  return Progress::kDone;
}

Progress read_defect_data10(Disk& /*disk*/, Command command) {
  return report_defects<4>(command, defects::kRequest10, defects::kFormat10);
}

Progress read_defect_data12(Disk& /*disk*/, Command command) {
  return report_defects<8>(command, defects::kRequest12, defects::kFormat12);
}

void check_send_diagnostic(const Disk& /*disk*/, Command command) {
  if (load(command.cdb(), kSelfTestCode) != 0) command.fail_field(kSelfTestCode);
  if (load(command.cdb(), kDiagnosticLength) != 0) command.fail_field(kDiagnosticLength);
}

// The default self-test: the store can be read, and has lost no write.
Progress send_diagnostic(Disk& disk, Command command) {
  if (!load(command.cdb(), kDefaultSelfTest)) return Progress::kDone;
  constexpr Range kFirstBlock{0, 1};
  return with_blocks(Task::of(command), kFirstBlock, Sharing::kShared, [&](const BlockingIo& io) {
    Buffer buffer;
    if (!buffer.allocate(disk, 1)) return command.fail_busy();
    if (io.read(buffer, kFirstBlock) != 0 || io.store().loss() != 0) command.fail(kSelfTestFailed);
  });
}

}  // namespace scst::sbc
