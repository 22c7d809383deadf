// SPDX-License-Identifier: GPL-2.0
// EXTENDED COPY and RECEIVE COPY RESULTS (SPC-4 6.4 and 6.18), in their LID1 forms.
#pragma once

#include "core/scsi/operations.hpp"

namespace scst {

bool offers_copy(const Command& cmd);
Progress extended_copy(Command& cmd);
Progress receive_copy_status(Command& cmd);
Progress receive_copy_parameters(Command& cmd);

}  // namespace scst
