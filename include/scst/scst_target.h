/* SPDX-License-Identifier: GPL-2.0 */
/* The interface for target drivers, which carry commands between initiators and the core. */
#ifndef SCST_TARGET_H
#define SCST_TARGET_H

#include <scst/scst_cmd.h>
#include <scst/scst_config.h>
#include <scst/scst_lifecycle.h>

SCST_BEGIN_DECLS

/* Callbacks are optional and may sleep, unless their comment says otherwise. The core holds no
 * spinlock in any. */
struct scst_tgt_template {
	const char *name;
	struct module *owner; /* THIS_MODULE, which then cannot be unloaded while I/O is overdue */
	uint32_t trace_level; /* the core's to write; see scst_trace() */
	unsigned int abort_timeout; /* the default of that file, in seconds; 0 for 30 */
	unsigned int max_data_bufs; /* of one streamed command; 0 for SCST_MAX_DATA_BUFS */
	int sg_tablesize; /* the most scatter-gather entries in one buffer; 0 for no limit */

	bool unchecked_isa_dma;	   /* buffers must come from the DMA zone */
	bool use_clustering;	   /* merge adjacent pages into one entry */
	bool no_clustering;	   /* never merge them, even to fit sg_tablesize */
	bool xmit_response_atomic; /* xmit_response() can be called where it may not sleep */
	bool rdy_to_xfer_atomic;   /* and so can rdy_to_xfer() */
	bool no_proc_entry;
	bool hardware_targets; /* they come and go with their adapters: del_target is refused */
	/*
	 * The initiator is this host, whose reclaim of memory may wait for the commands. The core's
	 * threads then start no I/O to find memory for them, nor wait for others' dirty pages.
	 */
	bool is_local;

	int max_hw_pending_time; /* seconds, for on_hw_pending_cmd_timeout() */
	int threads_num; /* not needed: the core starts another thread whenever one blocks */
	unsigned int cmd_priv_size; /* see scst_cmd_get_tgt_space() */

	/* Required. Registers the targets that exist already; returns their count or a negative
	 * errno. */
	int (*detect)(struct scst_tgt_template *tgtt);
	/*
	 * Required. The target is going: its files are gone and it admits no new session. Start to
	 * unregister its sessions, without waiting for them. After del_target they may outlive this
	 * call by as long as a store hangs.
	 */
	int (*release)(struct scst_tgt *tgt);

	/*
	 * Required. Sends data and status, then calls scst_tgt_cmd_done(). Returns SCST_TGT_RES_*.
	 * It gets every command, aborted ones too, except those that the driver itself ended with a
	 * fatal status.
	 */
	int (*xmit_response)(struct scst_cmd *cmd);
	/* Required. Fills the buffer with scst_cmd_get_bufflen() bytes, then calls scst_rx_data().
	 */
	int (*rdy_to_xfer)(struct scst_cmd *cmd);
	/*
	 * Moves one buffer of a streamed command in the command's direction, then calls
	 * scst_data_xfer_done(). Buffers come one call at a time, in ascending order and without
	 * gaps; several may be under way. Data beyond the expected length is never asked for. Must
	 * not sleep. Returns SCST_TGT_RES_SUCCESS, _QUEUE_FULL or _FATAL_ERROR.
	 */
	int (*xfer_data)(struct scst_cmd *cmd, struct scst_data_buf *buf);
	/*
	 * The command was aborted, and scst_cmd_aborted() now says so. If the driver waits for its
	 * data, it stops and gives the command or buffer back by the usual call, with any status.
	 * Called at most once, at any moment between scst_cmd_init_done() and on_free_cmd(), beside
	 * the other callbacks.
	 */
	void (*on_abort_cmd)(struct scst_cmd *cmd);
	/*
	 * The driver has had the command for max_hw_pending_time since rdy_to_xfer(),
	 * xmit_response() or its latest xfer_data(), and must give it back. It may be doing so at
	 * this very moment.
	 */
	void (*on_hw_pending_cmd_timeout)(struct scst_cmd *cmd);
	/* The time given to scst_cmd_poll_target() has come. Must not block. */
	void (*poll_cmd)(struct scst_cmd *cmd);
	/* The last call for a command, from any thread. Must not sleep. */
	void (*on_free_cmd)(struct scst_cmd *cmd);

	/* Returns 0 after scst_cmd_set_data_buf(), more than 0 to let the core allocate, or a
	 * negative errno. May sleep unless scst_cmd_atomic(); after a failure there, it is asked
	 * again in a thread. */
	int (*alloc_data_buf)(struct scst_cmd *cmd);
	/*
	 * For commands started with scst_cmd_init_stage1_done(): the command is parsed and has its
	 * buffer, or has failed. The driver goes on with scst_restart_cmd(). May sleep unless
	 * scst_cmd_atomic().
	 */
	void (*preprocessing_done)(struct scst_cmd *cmd);
	/* The command has its data and is about to run. Returns SCST_PREPROCESS_STATUS_*. */
	int (*pre_exec)(struct scst_cmd *cmd);

	/*
	 * For an SCST_NEXUS_LOSS_SESS whose commands a store is slow to give back: they cannot land
	 * on top of later ones, so the initiator may log in again. At most once, and as the next.
	 */
	void (*task_mgmt_fenced)(struct scst_mgmt_cmd *mcmd);
	/* No aborted command can reach a store any more, unless the function has failed. From the
	 * one task management thread: do not block. */
	void (*task_mgmt_affected_cmds_done)(struct scst_mgmt_cmd *mcmd);
	/* And the driver has given back those of the requesting session. @mcmd is freed on return.
	 */
	void (*task_mgmt_fn_done)(struct scst_mgmt_cmd *mcmd);

	/* As a handler's. The target's sessions have been closed, or their commands aborted. */
	int (*change_state)(struct scst_tgt *tgt, const struct scst_state_change *change,
			    struct scst_text *error);
	/* See scst_tgt_subscribe(). Must not block. @sess is NULL unless the event names one. */
	void (*on_event)(struct scst_tgt *tgt, enum scst_event event, struct scst_session *sess);
	/* What scst_sess_next_lun() tells has changed. Must neither block nor call the core. */
	void (*luns_changed)(struct scst_session *sess);
	/* As a handler's. */
	void (*provider_data_changed)(struct scst_tgt_template *tgtt,
				      const struct scst_param *pairs, unsigned int count,
				      bool at_registration);
	/* Returns SCST_AEN_RES_*; after success, call scst_aen_done(). An event not delivered
	 * becomes a unit attention. */
	int (*report_aen)(struct scst_aen *aen);

	/* /proc/scsi_tgt/<driver>/<number of the target>. write_proc() holds the configuration
	 * lock, which read_proc() must not take, and returns the length or a negative errno. */
	int (*read_proc)(struct seq_file *seq, struct scst_tgt *tgt);
	int (*write_proc)(char *buffer, char **start, long offset, int length, int *eof,
			  struct scst_tgt *tgt);

	/* Gives the session's TransportID (SPC-4 7.6.4) in memory from kmalloc(). With a NULL
	 * @sess, returns the protocol. */
	int (*get_initiator_port_transport_id)(struct scst_session *sess, uint8_t **transport_id);

	/* Configuration. These callbacks hold the configuration lock, and return as an attribute's
	 * store() does. */

	/* Gives targets the file "enabled". Called for changes only, before scst_tgt_is_enabled()
	 * shows them. */
	int (*enable_target)(struct scst_tgt *tgt, bool enable, struct scst_text *error);
	/* Offers add_target, which calls scst_register_named_target(), and del_target, which ends
	 * in release(). */
	int (*add_target)(const char *name, const struct scst_param *params, unsigned int count,
			  struct scst_text *error);
	/* Offers {add,del}_attribute, with a NULL @tgt, and {add,del}_target_attribute, for the
	 * names listed below. */
	int (*change_attribute)(struct scst_tgt *tgt, bool add, const char *name, const char *value,
				struct scst_text *error);
	/*
	 * Offers {add,del}_session. If add_target_parameters lists session_name, that parameter may
	 * be repeated, and each value comes here once the target exists.
	 */
	int (*change_session)(struct scst_tgt *tgt, bool add, const char *name,
			      struct scst_text *error);
	const char *add_target_parameters; /* each of these three is a list such as "a, b" */
	const char *tgtt_optional_attributes;
	const char *tgt_optional_attributes;

	/* Gives sessions the file "force_close". Starts to unregister the session, unless it has;
	 * does not wait. */
	void (*close_session)(struct scst_session *sess);

	/* Arrays that end with a NULL name. The owner is the template, or the target's or session's
	 * private data, which is NULL until it is set. */
	const struct scst_attr *tgtt_attrs;
	const struct scst_attr *tgt_attrs;
	const struct scst_attr *sess_attrs;
};

/* Registration. All of these sleep. Those that wait must not be called with the configuration lock
 * held. */

int scst_register_target_template(struct scst_tgt_template *tgtt);
/* Unregisters the targets that remain, and returns once the core will call the driver no more. */
void scst_unregister_target_template(struct scst_tgt_template *tgtt);
/* Names the target <driver>_<number>. Returns NULL on failure. */
struct scst_tgt *scst_register_target(struct scst_tgt_template *tgtt);
/* Sets *@tgt before any file of the target can be read. Returns 0, or a negative errno and a
 * reason. */
int scst_register_named_target(struct scst_tgt_template *tgtt, const char *name, void *tgt_priv,
			       struct scst_tgt **tgt, struct scst_text *error);
/* Calls release(), and waits for the target's sessions. */
void scst_unregister_target(struct scst_tgt *tgt);
/*
 * For an adapter that goes: the same, but the sessions may outlive the call by as long as a store
 * hangs. It waits at most 5 s, and the caller may hold the configuration lock.
 */
void scst_remove_target(struct scst_tgt *tgt);

struct scst_dir *scst_tgtt_get_dir(struct scst_tgt_template *tgtt);
/* The driver removes what it adds there, before it unregisters. */
struct proc_dir_entry *scst_proc_get_tgt_root(struct scst_tgt_template *tgtt);

/* Keep a target's memory, so that the calls below stay safe after release(). Put it before the
 * template goes. */
void scst_tgt_get(struct scst_tgt *tgt);
void scst_tgt_put(struct scst_tgt *tgt);

struct scst_dir *scst_tgt_get_dir(struct scst_tgt *tgt);
const char *scst_tgt_get_name(const struct scst_tgt *tgt);
void *scst_tgt_get_tgt_priv(const struct scst_tgt *tgt);
void scst_tgt_set_tgt_priv(struct scst_tgt *tgt, void *tgt_priv);
bool scst_tgt_is_enabled(const struct scst_tgt *tgt);
/* The port's version descriptors for INQUIRY (SPC-4 6.6.2), or 0. */
void scst_tgt_set_versions(struct scst_tgt *tgt, uint16_t transport, uint16_t physical);
/* Whether a session of this initiator would see any LUN. Sleeps, but never for the configuration
 * lock. */
bool scst_initiator_has_luns(struct scst_tgt *tgt, const char *initiator_name);

enum scst_refusal_cause {
	SCST_REFUSED_UNKNOWN_TARGET,
	SCST_REFUSED_NOT_ALLOWED, /* by the access groups, or the like */
	SCST_REFUSED_AUTHENTICATION,
	SCST_REFUSED_UNAVAILABLE, /* disabled or offline; the initiator may try again */
	SCST_REFUSED_RESOURCES,
	SCST_REFUSED_PROTOCOL,
};

/* The texts are copied, may be NULL, and are shown to every user: they must hold no secret. */
struct scst_refused_login {
	enum scst_refusal_cause cause;
	const char *driver;
	const char *target; /* as the initiator named it */
	const char *initiator;
	const char *address;
	const char *reason;
};

/* For the metrics and scstadmin -doctor. A session that the core refuses is reported already.
 * Sleeps. */
void scst_report_refused_login(const struct scst_refused_login *login);

/* Sessions. Neither call waits for the configuration lock. */

/*
 * Returns NULL on failure. With @atomic, the work is finished in a thread, which calls @result_fn;
 * commands and task management wait until then. If that fails they get BUSY, and the driver must
 * still unregister the session. Without @atomic, @result_fn is not called.
 */
struct scst_session *
scst_register_session(struct scst_tgt *tgt, int atomic, const char *initiator_name, void *tgt_priv,
		      void *result_fn_data,
		      void (*result_fn)(struct scst_session *sess, void *data, int result));
/*
 * Outstanding commands finish as usual; SCST_NEXUS_LOSS_SESS beforehand aborts them. @unreg_done_fn
 * runs in a thread after every other callback for the session and its commands. Sleeps only with
 * @wait.
 */
void scst_unregister_session(struct scst_session *sess, int wait,
			     void (*unreg_done_fn)(struct scst_session *sess));

void *scst_sess_get_tgt_priv(const struct scst_session *sess);
void scst_sess_set_tgt_priv(struct scst_session *sess, void *tgt_priv);
/* NULL until the registration is complete. Valid until unreg_done_fn. */
struct scst_dir *scst_sess_get_dir(struct scst_session *sess);

struct scst_lun_info {
	unsigned int lun;
	uint8_t address[8]; /* as REPORT LUNS gives it */
	uint64_t serial;    /* above 0; another one means that the LUN was mapped anew */
	bool is_stuck;	    /* its device has overdue I/O */
};
/* Describes the session's lowest LUN that is at least @from. False if there is none. */
bool scst_sess_next_lun(struct scst_session *sess, unsigned int from, struct scst_lun_info *info);

/*
 * Between these calls, the store I/O that the calling thread starts for the session is gathered, to
 * be submitted together at the end. One thread at a time, in one session; it must not wait for a
 * command or a peer in between.
 */
void scst_sess_begin_batch(struct scst_session *sess);
void scst_sess_end_batch(struct scst_session *sess);

/* Commands */

/* Copies @lun and @cdb. Returns NULL without memory. The driver must go on to one of the init_done
 * calls. */
struct scst_cmd *scst_rx_cmd(struct scst_session *sess, const uint8_t *lun, int lun_len,
			     const uint8_t *cdb, int cdb_len, int atomic);
void scst_cmd_set_tag(struct scst_cmd *cmd, uint64_t tag);
void scst_cmd_set_queue_type(struct scst_cmd *cmd, enum scst_cmd_queue_type type);
/* SAM's command priority, 0 to 15, and whether the port is short of resources. */
void scst_cmd_set_hints(struct scst_cmd *cmd, unsigned int priority, bool port_is_loaded);
/* Unless its LUN has this serial of scst_sess_next_lun(), it finds no device there. 0 for any. */
void scst_cmd_set_lun_serial(struct scst_cmd *cmd, uint64_t serial);
/* What the initiator says that it will move, if the protocol tells. */
void scst_cmd_set_expected(struct scst_cmd *cmd, enum scst_data_direction direction,
			   unsigned int length);
/*
 * With SCST_DATA_BIDI, that is the Data-Out, and this the Data-In. The command runs as a write;
 * from xmit_response() on, scst_cmd_get_sg() is the Data-In.
 */
void scst_cmd_set_expected_bidi_len(struct scst_cmd *cmd, unsigned int length);
void *scst_cmd_get_tgt_priv(const struct scst_cmd *cmd);
void scst_cmd_set_tgt_priv(struct scst_cmd *cmd, void *tgt_priv);
/* The template's cmd_priv_size bytes, aligned to 8 and not cleared. They last until on_free_cmd()
 * returns. */
void *scst_cmd_get_tgt_space(struct scst_cmd *cmd);

/* The order of these calls is the order of the task set. The command may be gone when they return.
 */
void scst_cmd_init_done(struct scst_cmd *cmd, enum scst_exec_context context);
/*
 * Stops at preprocessing_done(). In a direct context that usually comes before the return, but a
 * driver must cope with a later one, from another thread: the handler or the buffer may not be
 * ready.
 */
void scst_cmd_init_stage1_done(struct scst_cmd *cmd, enum scst_exec_context context);
void scst_restart_cmd(struct scst_cmd *cmd, int status, enum scst_exec_context context);
void scst_rx_data(struct scst_cmd *cmd, int status, enum scst_exec_context context);
/*
 * @status is SCST_RX_STATUS_*; even after a fatal one, the command ends in xmit_response(). A
 * driver that has sense to give passes SCST_RX_STATUS_ERROR_SENSE_SET after
 * scst_data_buf_set_error(), because the command itself belongs to the handler.
 */
void scst_data_xfer_done(struct scst_data_buf *buf, int status);
void scst_data_buf_set_error(struct scst_data_buf *buf, uint32_t sense);
void scst_tgt_cmd_done(struct scst_cmd *cmd, enum scst_exec_context context);
/* As scst_cmd_poll_handler(). It does not hand the command back. */
int scst_cmd_poll_target(struct scst_cmd *cmd, unsigned int delay_ms);

/* Whether the data moves through xfer_data(). Known from preprocessing_done() on. */
bool scst_cmd_is_streamed(const struct scst_cmd *cmd);

/* For xmit_response() */

/* If so, send nothing, set SCST_CMD_DELIVERY_ABORTED and call scst_tgt_cmd_done(). */
bool scst_cmd_aborted_on_xmit(const struct scst_cmd *cmd);
/* A unit attention that was not delivered is raised again. */
void scst_set_delivery_status(struct scst_cmd *cmd, int status);
/* The bytes to send from scst_cmd_get_sg(): scst_cmd_get_resp_data_len(), cut to the expected
 * length. */
unsigned int scst_cmd_get_adjusted_resp_data_len(const struct scst_cmd *cmd);
/* Where they belong in the command's data: 0, except for the final buffer of a streamed command. */
unsigned int scst_cmd_get_resp_data_offset(const struct scst_cmd *cmd);
/* The expected length less the command's own: positive for an underflow, negative for an overflow.
 */
int64_t scst_cmd_get_resid(const struct scst_cmd *cmd);
/* The same for the Data-In of a bidirectional command. */
int64_t scst_cmd_get_bidi_resid(const struct scst_cmd *cmd);
/*
 * Asks leave to keep references to the buffer's pages beyond scst_tgt_cmd_done(), as a socket does.
 * If granted, their contents stay unchanged until the last such reference is dropped. Otherwise the
 * driver must copy.
 */
bool scst_cmd_lend_pages(struct scst_cmd *cmd);

/* Task management. These return 0 if task_mgmt_fn_done() will follow, and cover no command that
 * arrives later. */

int scst_rx_mgmt_fn_tag(struct scst_session *sess, int fn, uint64_t tag, int atomic,
			void *tgt_priv);
/* @lun may be NULL for a function that concerns no one LUN. */
int scst_rx_mgmt_fn_lun(struct scst_session *sess, int fn, const uint8_t *lun, int lun_len,
			int atomic, void *tgt_priv);
int scst_mgmt_cmd_get_status(const struct scst_mgmt_cmd *mcmd);
/* The function has failed because of the operator's black_hole. Send no response. */
bool scst_mgmt_cmd_dropped(const struct scst_mgmt_cmd *mcmd);
void *scst_mgmt_cmd_get_tgt_priv(const struct scst_mgmt_cmd *mcmd);
struct scst_session *scst_mgmt_cmd_get_session(const struct scst_mgmt_cmd *mcmd);

/* Asynchronous events */

struct scst_session *scst_aen_get_sess(const struct scst_aen *aen);
const uint8_t *scst_aen_get_lun(const struct scst_aen *aen); /* 8 bytes */
const uint8_t *scst_aen_get_sense(const struct scst_aen *aen);
unsigned int scst_aen_get_sense_len(const struct scst_aen *aen);
void scst_set_aen_delivery_status(struct scst_aen *aen, int status);
void scst_aen_done(struct scst_aen *aen);

SCST_END_DECLS

#endif
