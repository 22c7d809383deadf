// SPDX-License-Identifier: GPL-2.0
// Looks for the usual failures. It changes nothing, and opens no store.
#pragma once

#include <string>
#include <vector>

#include "tools/scstadmin/configuration.hpp"
#include "tools/scstadmin/operation.hpp"

namespace scstadmin {

struct Diagnosis {
  std::string problem;
  std::vector<std::string> details;
  std::string advice;
};
using Diagnoses = std::vector<Diagnosis>;

struct Patient {
  ControlTree& tree;
  Host& host;
  const Configuration& wanted;  // empty if there is no file
};

// doctor_stores.cpp
void examine_stores(const Patient& patient, Diagnoses& found);
void examine_commands(const Patient& patient, Diagnoses& found);
void examine_identities(const Patient& patient, Diagnoses& found);
// doctor_access.cpp
void examine_ports(const Patient& patient, Diagnoses& found);
void examine_targets(const Patient& patient, Diagnoses& found);
void examine_logins(const Patient& patient, Diagnoses& found);

// Prints all that it finds, and returns the exit code.
int run_doctor(const Invocation& run);

}  // namespace scstadmin
