// SPDX-License-Identifier: GPL-2.0
#include <linux/bvec.h>
#include <linux/inet.h>
#include <linux/ipv6.h>
#include <linux/net.h>
#include <linux/tcp.h>
#include <linux/uio.h>
#include <net/sock.h>
#include <net/tcp.h>

#include "kernel_features.h"
#include "targets/iscsi/os/linux/send_pages.h"
#include "targets/iscsi/os/os.h"

#define LISTEN_BACKLOG 1024
/* A stalled peer keeps a whole send page for each piece of one, so they must not be tiny. */
#define SHORTEST_COPY SZ_4K

static_assert(sizeof(struct os_segment) == sizeof(struct kvec));
static_assert(offsetof(struct os_segment, length) == offsetof(struct kvec, iov_len));

/*
 * We listen on the socket's wait queue, as poll() does. Replacing sk_data_ready() and its kin would
 * leave pointers into this module in every connection that a listener has not handed over yet.
 */
struct iscsi_socket {
	struct socket *sock;
	struct wait_queue_entry watch;
	void (*ready)(void *arg);
	void *arg;
	bool woken; /* since the last call on it */
};

union any_sockaddr {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

bool iscsi_ip_parse(const char *text, size_t length, struct iscsi_address *address)
{
	const char *end;

	if (address->version == 4)
		return in4_pton(text, length, address->ip, -1, &end) && end == text + length;
	return in6_pton(text, length, address->ip, -1, &end) && end == text + length;
}

void iscsi_ip_format(const struct iscsi_address *address, char text[ISCSI_IP_TEXT_SIZE])
{
	if (address->version == 4)
		snprintf(text, ISCSI_IP_TEXT_SIZE, "%pI4", address->ip);
	else
		snprintf(text, ISCSI_IP_TEXT_SIZE, "%pI6c", address->ip);
}

static int to_sockaddr(const struct iscsi_address *address, union any_sockaddr *out)
{
	memset(out, 0, sizeof(*out));
	if (address->version == 4) {
		out->v4.sin_family = AF_INET;
		out->v4.sin_port = htons(address->port);
		memcpy(&out->v4.sin_addr, address->ip, sizeof(out->v4.sin_addr));
		return sizeof(out->v4);
	}
	out->v6.sin6_family = AF_INET6;
	out->v6.sin6_port = htons(address->port);
	memcpy(&out->v6.sin6_addr, address->ip, sizeof(out->v6.sin6_addr));
	return sizeof(out->v6);
}

static void from_sockaddr(const union any_sockaddr *in, struct iscsi_address *address)
{
	memset(address, 0, sizeof(*address));
	if (in->any.sa_family == AF_INET) {
		address->version = 4;
		address->port = ntohs(in->v4.sin_port);
		memcpy(address->ip, &in->v4.sin_addr, sizeof(in->v4.sin_addr));
	} else {
		address->version = 6;
		address->port = ntohs(in->v6.sin6_port);
		memcpy(address->ip, &in->v6.sin6_addr, sizeof(in->v6.sin6_addr));
	}
}

/* Takes @sock over, and releases it if @error is set. */
static int wrap(struct socket *sock, int error, struct iscsi_socket **socket)
{
	*socket = error ? NULL : os_alloc(sizeof(**socket), OS_MAY_SLEEP);
	if (!*socket) {
		sock_release(sock);
		return error ?: -ENOMEM;
	}
	(*socket)->sock = sock;
	return 0;
}

int iscsi_socket_listen(const struct iscsi_address *address, struct iscsi_socket **listener)
{
	union any_sockaddr name;
	int length = to_sockaddr(address, &name);
	struct socket *sock;
	int error;

	error = sock_create_kern(&init_net, name.any.sa_family, SOCK_STREAM, IPPROTO_TCP, &sock);
	if (error)
		return error;
	sock_set_reuseaddr(sock->sk);
	if (address->version == 6)
		sock->sk->sk_ipv6only = true;
	error = kernel_bind(sock, &name.any, length) ?: kernel_listen(sock, LISTEN_BACKLOG);
	return wrap(sock, error, listener);
}

/*
 * Each segment wakes the queue. While they pile up unread, the entry leaves it, and the next call
 * puts it back. Not at the first, or a lone command would pay for that.
 */
static int socket_woken(struct wait_queue_entry *entry, unsigned int mode, int flags, void *key)
{
	struct iscsi_socket *socket = container_of(entry, struct iscsi_socket, watch);

	if (READ_ONCE(socket->woken))
		list_del_init_careful(&entry->entry);
	WRITE_ONCE(socket->woken, true);
	socket->ready(socket->arg);
	return 0;
}

/* Before each call that may return -EAGAIN. */
static void keep_watching(struct iscsi_socket *socket)
{
	WRITE_ONCE(socket->woken, false);
	if (!socket->ready || !list_empty_careful(&socket->watch.entry))
		return;
	add_wait_queue(&socket->sock->wq.wait, &socket->watch);
	/* Pairs with skwq_has_sleeper(): it sees the entry, or the call sees the change. */
	smp_mb();
}

void iscsi_socket_watch(struct iscsi_socket *socket, void (*ready)(void *arg), void *arg)
{
	socket->ready = ready;
	socket->arg = arg;
	init_waitqueue_func_entry(&socket->watch, socket_woken);
	add_wait_queue(&socket->sock->wq.wait, &socket->watch);
}

int iscsi_socket_accept(struct iscsi_socket *listener, struct iscsi_socket **accepted,
			struct iscsi_address *local, struct iscsi_address *peer)
{
	union any_sockaddr ours, theirs;
	struct socket *sock;
	int error;

	keep_watching(listener);
	error = kernel_accept(listener->sock, &sock, O_NONBLOCK);
	if (error)
		return error;
	if (kernel_getsockname(sock, &ours.any) < 0 || kernel_getpeername(sock, &theirs.any) < 0)
		return wrap(sock, -ECONNABORTED, accepted);
	from_sockaddr(&ours, local);
	from_sockaddr(&theirs, peer);
	tcp_sock_set_nodelay(sock->sk);
	sock_set_keepalive(sock->sk);
	return wrap(sock, 0, accepted);
}

void iscsi_socket_close(struct iscsi_socket *socket, bool reset)
{
	if (socket->ready)
		remove_wait_queue(&socket->sock->wq.wait, &socket->watch);
	if (reset)
		sock_no_linger(socket->sock->sk);
	sock_release(socket->sock);
	os_free(socket);
}

/* A place in some pieces. */
struct piece_walk {
	const struct os_segment *piece;
	size_t offset;
};

/* Steps over the next contiguous bytes, at most @limit of them. */
static struct os_segment take_bytes(struct piece_walk *walk, size_t limit)
{
	const struct os_segment part = { .data = walk->piece->data + walk->offset,
					 .length = min(limit, walk->piece->length - walk->offset) };

	walk->offset += part.length;
	if (walk->offset == walk->piece->length) {
		walk->piece++;
		walk->offset = 0;
	}
	return part;
}

static int scatter(read_descriptor_t *wanted, struct sk_buff *skb, unsigned int offset,
		   size_t length)
{
	size_t copied = 0;

	while (copied < length && wanted->count) {
		const struct os_segment part = take_bytes(wanted->arg.data, length - copied);

		wanted->error = skb_copy_bits(skb, offset + copied, part.data, part.length);
		if (wanted->error)
			return wanted->error;
		copied += part.length;
		wanted->count -= part.length;
	}
	return copied;
}

long iscsi_socket_receive(struct iscsi_socket *socket, const struct os_segment *pieces,
			  size_t count, size_t length)
{
	struct piece_walk walk = { .piece = pieces };
	read_descriptor_t wanted = { .count = length, .arg.data = &walk };
	struct msghdr message = {};
	struct sock *sk = socket->sock->sk;
	int received;

	keep_watching(socket);
	/* Every turn ends by finding nothing, so do that without the socket's lock. A later change
	 * wakes us. */
	if (skb_queue_empty_lockless(&sk->sk_receive_queue) &&
	    READ_ONCE(sk->sk_state) == TCP_ESTABLISHED)
		return -EAGAIN;

	/* recvmsg() would check each fragment as if it went to user space. */
	lock_sock(sk);
	received = tcp_read_sock(sk, &wanted, scatter);
	release_sock(sk);
	if (wanted.error || received > 0)
		return wanted.error ?: received;
	/* Only this tells an error from the end of the stream, and steps over urgent data. */
	return kernel_recvmsg(socket->sock, &message, (struct kvec *)pieces, count, length,
			      MSG_DONTWAIT);
}

/* Pages by reference count: a compound page is one. */
static struct bio_vec next_page(struct piece_walk *walk)
{
	uint8_t *data = walk->piece->data + walk->offset;
	struct page *page = virt_to_head_page(data);
	struct bio_vec part = { .bv_page = page,
				.bv_offset = data - (uint8_t *)page_address(page) };

	part.bv_len = take_bytes(walk, page_size(page) - part.bv_offset).length;
	return part;
}

#ifndef HAVE_TCP_SENDPAGE

#define PAGES_PER_SEND 32

static long send_pages(struct socket *sock, const struct os_segment *pieces, size_t length,
		       int flags)
{
	struct piece_walk walk = { .piece = pieces };
	struct bio_vec pages[PAGES_PER_SEND];
	size_t sent = 0;

	while (sent < length) {
		struct msghdr message = { .msg_flags = flags | MSG_SPLICE_PAGES };
		size_t count, bytes = 0;
		int result;

		for (count = 0; count < PAGES_PER_SEND && sent + bytes < length; count++) {
			pages[count] = next_page(&walk);
			bytes += pages[count].bv_len;
		}
		if (sent + bytes < length)
			message.msg_flags |= MSG_MORE;
		iov_iter_bvec(&message.msg_iter, ITER_SOURCE, pages, count, bytes);
		result = sock_sendmsg(sock, &message);
		if (result < 0)
			return sent ? (long)sent : result;
		sent += result;
		if (result < bytes)
			break;
	}
	return sent;
}

#else

static long send_pages(struct socket *sock, const struct os_segment *pieces, size_t length,
		       int flags)
{
	struct piece_walk walk = { .piece = pieces };
	size_t sent = 0;
	int result = 0;

	lock_sock(sock->sk);
	while (sent < length) {
		struct bio_vec part = next_page(&walk);
		int more = sent + part.bv_len < length ? MSG_MORE | MSG_SENDPAGE_NOTLAST : 0;

		result = tcp_sendpage_locked(sock->sk, part.bv_page, part.bv_offset, part.bv_len,
					     flags | more);
		if (result < 0)
			break;
		sent += result;
		if (result < part.bv_len)
			break;
	}
	release_sock(sock->sk);
	return sent ? (long)sent : result;
}

#endif

/* Fills @to from the walk. */
static void gather(struct piece_walk *walk, struct os_segment to)
{
	while (to.length) {
		const struct os_segment part = take_bytes(walk, to.length);

		memcpy(to.data, part.data, part.length);
		to.data += part.length;
		to.length -= part.length;
	}
}

/* Returns how much the socket took. */
static size_t send_copies(struct socket *sock, const struct os_segment *pieces, size_t length,
			  int flags)
{
	struct piece_walk walk = { .piece = pieces };
	size_t sent = 0;

	while (length - sent >= SHORTEST_COPY && sk_stream_memory_free(sock->sk)) {
		const struct bio_vec room = iscsi_send_room_get(length - sent);
		struct os_segment copy = { .length = room.bv_len };
		long result;

		if (!room.bv_page)
			break;
		copy.data = page_address(room.bv_page) + room.bv_offset;
		gather(&walk, copy);
		result = send_pages(sock, &copy, copy.length,
				    flags | (sent + copy.length < length ? MSG_MORE : 0));
		put_page(room.bv_page);
		sent += max(result, 0L);
		if (result != copy.length)
			break;
	}
	return sent;
}

long iscsi_socket_send(struct iscsi_socket *socket, const struct os_segment *pieces, size_t count,
		       size_t length, unsigned int flags)
{
	struct msghdr message = { .msg_flags = MSG_DONTWAIT | MSG_NOSIGNAL |
					       (flags & ISCSI_SEND_MORE ? MSG_MORE : 0) };

	keep_watching(socket);
	if (flags & ISCSI_SEND_LENT)
		return send_pages(socket->sock, pieces, length, message.msg_flags);
	/* The caller comes back with what is left, and so meets any error. */
	return (long)send_copies(socket->sock, pieces, length, message.msg_flags) ?:
		       kernel_sendmsg(socket->sock, &message, (struct kvec *)pieces, count, length);
}
