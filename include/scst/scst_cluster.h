/* SPDX-License-Identifier: GPL-2.0 */
/* For a handler whose devices can be served by several servers. See Documentation/cluster.md. */
#ifndef SCST_CLUSTER_H
#define SCST_CLUSTER_H

#include <scst/scst_config.h>
#include <scst/scst_types.h>

SCST_BEGIN_DECLS

/* What another server has done to the device. Both are optional, and must not wait for a store. */
struct scst_cluster_ops {
	/* A reset, whose aborted commands have left the handler. */
	void (*reset)(struct scst_device *dev);
	/* See scst_dev_share_capacity(). */
	void (*resized)(struct scst_device *dev, uint64_t bytes);
};

/*
 * Shares the device's reservations and resets with every device in the cluster that has the same
 * @id. Under the configuration lock, from attach() on. Returns within seconds: 0, and then commands
 * wait if the device has not joined yet; or a negative errno and a reason. @ops may be NULL, and
 * must outlive the device. Does nothing if the device is in the cluster.
 */
int scst_dev_join_cluster(struct scst_device *dev, const void *id, size_t id_length,
			  const struct scst_cluster_ops *ops, struct scst_text *error);
/* Under the configuration lock. Waits for no other server. The core does this before detach(). */
void scst_dev_leave_cluster(struct scst_device *dev);
bool scst_dev_in_cluster(const struct scst_device *dev);
/* The word for the file "cluster_state". */
const char *scst_dev_get_cluster_state(const struct scst_device *dev);
/* Has resized() called on the other servers, soon. Does nothing outside a cluster. */
void scst_dev_share_capacity(struct scst_device *dev, uint64_t bytes);

/*
 * Where scst_cmd_may_block() holds: waits until no command on another server is between these two
 * calls for this device. Commands on this one are not kept apart. False if the command was aborted
 * or has just been failed. Outside a cluster it succeeds at once, and *@hold is NULL.
 */
struct scst_cluster_hold;
bool scst_cmd_exclude_servers(struct scst_cmd *cmd, struct scst_cluster_hold **hold);
void scst_admit_servers(struct scst_cluster_hold *hold);

SCST_END_DECLS

#endif
