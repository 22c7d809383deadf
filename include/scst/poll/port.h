/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Ports, which carry commands between initiators and the stack.
 *
 * A session belongs to the core that created it, and so do its commands. Every call about them is
 * made on that core, and every callback comes there, never from inside one of these calls. No
 * callback may block.
 */
#ifndef SCST_POLL_PORT_H
#define SCST_POLL_PORT_H

#include <scst/poll/cmd.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SCTGT_MAX_SNAME_LEN 223

typedef enum {
	SCTGT_PT_OTHER,
	SCTGT_PT_FCP, /* session names are port names, such as 21:00:00:24:ff:01:02:03 */
} sctgt_pt_t;

typedef enum {
	SCTGT_PTCTL_ENABLE,
	SCTGT_PTCTL_DISABLE,
} sctgt_ptctl_t;

typedef struct sctgt_mgmt {
	sctgt_session_t *session;
	sctgt_tmc_t tmc;
	unsigned int lun_id;
	uint64_t tag;
	void *cookie;
} sctgt_mgmt_t;

/* Clear it first. It must stay as it is while it is registered. */
struct sctgt_port {
	sctgt_pt_t ptype;
	char name[SCTGT_NAME_LEN]; /* of its driver and its target; only letters, digits and -_.: */
	unsigned int max_cmds;	   /* in each queue, from 1 to 65536 */
	unsigned int cmd_ext_sz;   /* at most 65536 */
	unsigned int max_sgl;	   /* data in more pieces is copied into one; 0 for no limit */
	unsigned int poll;	   /* whether the three poll functions are called */
	unsigned int mcp;	   /* 1 for a queue on each core, 0 for one on @cpu_id */
	unsigned int cpu_id;	   /* a number of sctgt_this_core() */
	void *cookie;

	/* Optional. Each turn of a core that has a queue calls them. */
	void (*poll_cmd)(sctgt_port_t *port);
	void (*poll_data_ready)(sctgt_port_t *port);
	void (*poll_status_completion)(sctgt_port_t *port);
	/*
	 * Optional. Gives a descriptor that gets new input whenever the calling core's queue needs
	 * to be polled. Without one, a core that polls the port never sleeps.
	 */
	int (*wake_fd)(sctgt_port_t *port);

	/* Required. Fills the buffer, and then calls sctgt_cmd_data_ready(). */
	void (*xfer_ready)(sctgt_cmd_t *cmd);
	/* Required. Sends data and status, and then calls sctgt_cmd_free(). */
	void (*xmit_response)(sctgt_cmd_t *cmd);
	/*
	 * Required. The command was aborted, perhaps after xfer_ready(), and gets no status. Stops
	 * its transfer and calls sctgt_cmd_free(), now or later.
	 */
	void (*release_cmd)(sctgt_cmd_t *cmd);
	/* Required for sctgt_mgmt_recv(). @result is SCTGT_TMR_*. @mgmt is freed on return. */
	void (*task_mgmt_done)(sctgt_mgmt_t *mgmt, int result);

	/* Optional. The last call for a session. */
	void (*release_session)(sctgt_session_t *session);
	/* Optional, and not on a polling core. The target's file "enabled" changes. */
	int (*control)(sctgt_port_t *port, sctgt_ptctl_t what);
	/* Optional. Inside sctgt_cmd_alloc() and sctgt_cmd_free(). */
	void (*cmd_ext_constructor)(sctgt_cmd_t *cmd);
	void (*cmd_ext_destructor)(sctgt_cmd_t *cmd);

	void *internal;
};

/* Waits. The port is then enabled, and has the host groups. */
SCTGT_API int sctgt_port_register(sctgt_port_t *port);
/* Removes its sessions, and waits until they are released. The port is polled until then. */
SCTGT_API int sctgt_port_unregister(sctgt_port_t *port);

/*
 * This core's session of that name, which is created if need be, with a reference for the caller.
 * NULL for a disabled port, a core without a queue or a bad name, or without memory. An initiator
 * port is one I_T nexus, so one name must not be used on two cores.
 */
SCTGT_API sctgt_session_t *sctgt_session_lookup_create(sctgt_port_t *port, const char *name);
SCTGT_API void sctgt_session_put(sctgt_session_t *session);
/* The nexus is lost: aborts its commands. The session is released when they and its references are
 * gone. The operator can cause the same. */
SCTGT_API void sctgt_session_remove(sctgt_session_t *session);
SCTGT_API void *sctgt_session_get_private(const sctgt_session_t *session);
SCTGT_API void sctgt_session_set_private(sctgt_session_t *session, void *cookie);

/* NULL if this core's queue has max_cmds. */
SCTGT_API sctgt_cmd_t *sctgt_cmd_alloc(sctgt_port_t *port);
/* After -ENOTCONN (the session is removed), -EINVAL or -ENOMEM, the command is still the port's. */
SCTGT_API int sctgt_cmd_recv(sctgt_cmd_t *cmd, sctgt_session_t *session);
/* With an @error the data is not used, and the command fails. */
SCTGT_API void sctgt_cmd_data_ready(sctgt_cmd_t *cmd, int error);
/* In a phase that is the port's. Before xmit_response(), that gives the command up. */
SCTGT_API void sctgt_cmd_free(sctgt_cmd_t *cmd);

/* @mgmt is copied. After 0, task_mgmt_done() follows. */
SCTGT_API int sctgt_mgmt_recv(const sctgt_mgmt_t *mgmt);

#ifdef __cplusplus
}
#endif

#endif
