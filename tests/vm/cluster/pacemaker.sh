#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# hardware: pacemaker-pair
# in make test: none
# timeout: 1500
# Pacemaker moves the active role with our agent, and fences for the DLM.
. "$(dirname "$0")/lib.sh"

export WAIT_SECONDS=240
start_network 1
require 'the second guest boots' boot_peer
require 'Corosync, Pacemaker and dlm_controld start on both' on_both start_with_pacemaker "$TOKEN_MS"
require 'both have the disk, on standby' on_both serve standby standby 'active 0'

cat >configuration.xml <<'EOF'
<configuration>
<crm_config><cluster_property_set id="options">
<nvpair id="action" name="stonith-action" value="off"/>
</cluster_property_set></crm_config>
<resources>
<primitive id="fence" class="stonith" type="fence_harness"><instance_attributes id="fence-attributes">
<nvpair id="hosts" name="pcmk_host_list" value="node1 node2"/>
</instance_attributes></primitive>
<clone id="pair-clone">
<meta_attributes id="pair-meta">
<nvpair id="promotable" name="promotable" value="true"/><nvpair id="notify" name="notify" value="true"/>
</meta_attributes>
<primitive id="pair" class="ocf" provider="scstxx" type="TargetGroup">
<instance_attributes id="pair-attributes"><nvpair id="group" name="device_group" value="pair"/></instance_attributes>
<operations>
<op id="promoted" name="monitor" interval="10s" role="Promoted" timeout="60s"/>
<op id="unpromoted" name="monitor" interval="11s" role="Unpromoted" timeout="60s"/>
</operations>
</primitive>
</clone>
</resources>
<constraints><rsc_location id="home" rsc="pair-clone" role="Promoted" node="node2" score="50"/></constraints>
</configuration>
EOF
# Asked before the election, crmadmin may never return.
require 'Pacemaker has a leader' wait_until timeout -s KILL 10 crmadmin --dc_lookup
require 'and takes the configuration' cibadmin --modify --allow-create --xml-file configuration.xml

is_active_on_both() { is_active "$1" && on_peer is_active "$1"; }
require 'it promotes the preferred server, and both say so' wait_until is_active_on_both 2
here=$(connect here 1)
there=$(connect there 2)
check 'which takes writes' write_block "$there"
check_fails 'while the other does not' 'standby' sg_turs -v "$here"

require 'the operator moves the role' crm_resource --resource pair-clone --move --promoted --node node1
require 'and it moves' wait_until is_active_on_both 1
check 'with the writes' write_block "$here"
require 'the operator lets it go back' crm_resource --resource pair-clone --clear
require 'and it does' wait_until is_active_on_both 2
require 'Pacemaker reports' crm_mon --one-shot --output-as=xml --output-to=status.xml
check_equal 'that no action has failed' 0 "$(grep -c '<failure ' status.xml)"
iscsi_logout "$IQN-2" >/dev/null

killed=$EPOCHREALTIME
require 'the active server is killed' switch_peer off
require 'Pacemaker promotes the survivor' wait_until is_active 1
require 'whose disk recovers' wait_until has_state disk joined
echo "seconds after the kill: fencing began $(seconds_since "$killed" "$(</run/fence-began)")," \
	"promoted $(seconds_since "$killed")"
check 'and takes writes' write_block "$here"
iscsi_logout >/dev/null
check 'it leaves the cluster with a clean kernel log' leave_cleanly
