/* SPDX-License-Identifier: GPL-2.0 */
/* The whole driver API. Documentation/driver-api.md is the guide to it. */
#ifndef SCST_H
#define SCST_H

#include <scst/scst_cluster.h>
#include <scst/scst_handler.h>
#include <scst/scst_sgv.h>
#include <scst/scst_target.h>
#include <scst/scst_ids.h>
#include <scst/scst_trace.h>

#endif
