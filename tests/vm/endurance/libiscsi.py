# SPDX-License-Identifier: GPL-2.0
"""libiscsi as an initiator that hides nothing: it never retries or reconnects, and reports every status."""

import ctypes
import itertools
import os
import select
import struct
import time
from ctypes import c_char_p, c_int, c_uint32, c_void_p
from typing import Callable, Optional

BLOCK = 4096
PATIENCE = 120  # seconds; only ends a wait that has gone wrong
GOOD, CHECK_CONDITION, UNANSWERED = 0, 2, 0x0F000000
UNIT_ATTENTION = 6
ABORT_TASK, ABORT_TASK_SET, CLEAR_TASK_SET, LUN_RESET, WARM_RESET, COLD_RESET = 1, 2, 4, 5, 6, 7
COMPLETE, NO_SUCH_TASK = 0, 1
NO_DATA, DATA_IN, DATA_OUT = 0, 1, 2

Callback = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_void_p, c_void_p)
library = ctypes.CDLL("libiscsi.so.7")


def declare(name: str, result, *arguments):
    return ctypes.CFUNCTYPE(result, *arguments)((name, library))


create_context = declare("iscsi_create_context", c_void_p, c_char_p)
destroy_context = declare("iscsi_destroy_context", c_int, c_void_p)
set_target = declare("iscsi_set_targetname", c_int, c_void_p, c_char_p)
set_session_type = declare("iscsi_set_session_type", c_int, c_void_p, c_int)
set_isid = declare("iscsi_set_isid_random", c_int, c_void_p, c_uint32, c_uint32)
set_no_reconnect = declare("iscsi_set_noautoreconnect", None, c_void_p, c_int)
connect = declare("iscsi_connect_sync", c_int, c_void_p, c_char_p)
login = declare("iscsi_login_sync", c_int, c_void_p)
get_error = declare("iscsi_get_error", c_char_p, c_void_p)
get_fd = declare("iscsi_get_fd", c_int, c_void_p)
which_events = declare("iscsi_which_events", c_int, c_void_p)
service = declare("iscsi_service", c_int, c_void_p, c_int)
create_task = declare("scsi_create_task", c_void_p, c_int, c_char_p, c_int, c_int)
free_task = declare("scsi_free_scsi_task", None, c_void_p)
add_in_buffer = declare("scsi_task_add_data_in_buffer", c_int, c_void_p, c_int, c_void_p)
add_out_buffer = declare("scsi_task_add_data_out_buffer", c_int, c_void_p, c_int, c_void_p)
get_status = declare("scsi_task_get_status", c_int, c_void_p, c_void_p)
queue_command = declare("iscsi_scsi_command_async", c_int, c_void_p, c_int, c_void_p, Callback, c_void_p, c_void_p)
cancel_task = declare("iscsi_scsi_cancel_task", c_int, c_void_p, c_void_p)
queue_abort = declare("iscsi_task_mgmt_abort_task_async", c_int, c_void_p, c_void_p, Callback, c_void_p)
queue_function = declare("iscsi_task_mgmt_async", c_int, c_void_p, c_int, c_int, c_uint32, c_uint32, Callback, c_void_p)


class Lost(Exception):
    """The connection has ended, or the login was refused."""


class Request:
    """A command or a task management function. Its status is None while it is outstanding."""

    def __init__(self, lun: int, data: bytes = b"") -> None:
        self.lun = lun
        self.buffer = ctypes.create_string_buffer(data, len(data))
        self.task: Optional[int] = None
        self.status: Optional[int] = None
        self.sense: tuple[int, ...] = (0, 0)  # the key; ASC and ASCQ

    def met_attention(self) -> bool:
        return self.status == CHECK_CONDITION and self.sense[0] == UNIT_ATTENTION

    def __repr__(self) -> str:
        return f"LUN {self.lun}: status {self.status}, sense {self.sense[0]:x}/{self.sense[1]:04x}"


class Initiator:
    """A session. Two with the same name have the same ISID, so the second reinstates the first."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.outstanding: dict[int, Request] = {}
        self.finished_tasks: list[int] = []
        self.keys = itertools.count(1)
        self.lost = False
        self.callback = Callback(self._finish)
        self.context = create_context(name.encode())
        set_target(self.context, os.environ["IQN"].encode())
        set_session_type(self.context, 2)
        set_isid(self.context, 1, 0)
        set_no_reconnect(self.context, 1)
        if connect(self.context, os.environ["PORTAL"].encode()) or login(self.context):
            reason = get_error(self.context).decode()
            self.close()
            raise Lost(reason)
        self.fd = get_fd(self.context)
        self.poller = select.poll()

    def close(self) -> None:
        """Closes the socket without a logout."""
        destroy_context(self.context)
        self._free_tasks()

    def _free_tasks(self) -> None:
        while self.finished_tasks:
            free_task(self.finished_tasks.pop())

    def _finish(self, _context: int, status: int, result: int, key: int) -> None:
        request = self.outstanding.pop(key, None)
        if request is None:
            return
        request.status = min(status, UNANSWERED)
        self.lost |= status >= UNANSWERED
        if request.task is None:
            if status == GOOD:
                request.status = c_uint32.from_address(result).value
            return
        if status == CHECK_CONDITION:
            sense = ctypes.create_string_buffer(64)
            get_status(request.task, sense)
            request.sense = struct.unpack_from("4xii", sense.raw)
        self.finished_tasks.append(request.task)

    def _track(self, request: Request) -> int:
        key = next(self.keys)
        self.outstanding[key] = request
        return key

    def _serve(self, events: int) -> None:
        if service(self.context, events) or self.lost:
            raise Lost(f"{self.name} lost its connection: {get_error(self.context).decode()}")

    def send(self) -> None:
        """Sends all that is queued and that the command window admits."""
        while which_events(self.context) & select.POLLOUT:
            self._serve(select.POLLOUT)
        self._free_tasks()

    def run_until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        self.send()
        while not condition():
            assert time.monotonic() < deadline, f"{self.name} has no answer to {list(self.outstanding.values())}"
            self.poller.register(self.fd, which_events(self.context))
            for _, events in self.poller.poll(1000):
                self._serve(events)

    def wait(self, *requests: Request) -> None:
        for request in requests:
            self.run_until(lambda: request.status is not None)

    def command(self, lun: int, cdb: bytes, direction: int = NO_DATA, data: bytes = b"") -> Request:
        request = Request(lun, data)
        request.task = create_task(len(cdb), cdb, direction, len(data))
        if data:
            (add_in_buffer if direction == DATA_IN else add_out_buffer)(request.task, len(data), request.buffer)
        if queue_command(self.context, lun, request.task, self.callback, None, self._track(request)):
            raise Lost(get_error(self.context).decode())
        return request

    def read(self, lun: int, block: int, count: int) -> Request:
        return self.command(lun, struct.pack(">BxIxHx", 0x28, block, count), DATA_IN, b"\xff" * (count * BLOCK))

    def write(self, lun: int, block: int, data: bytes, fua: bool = False) -> Request:
        return self.command(lun, struct.pack(">BBIxHx", 0x2A, fua << 3, block, len(data) // BLOCK), DATA_OUT, data)

    def flush(self, lun: int) -> Request:
        return self.command(lun, b"\x35" + bytes(9))

    def insist(self, start: Callable[[], Request]) -> Request:
        """Repeats a command after unit attentions. Any other failure is one."""
        for _ in range(32):
            request = start()
            self.wait(request)
            if not request.met_attention():
                break
        assert request.status == GOOD, request
        return request

    def take_attentions(self, lun: int) -> None:
        self.insist(lambda: self.command(lun, bytes(6)))

    def abort(self, victim: Request) -> Request:
        request = Request(victim.lun)
        assert victim.status is None
        assert queue_abort(self.context, victim.task, self.callback, self._track(request)) == 0
        return request

    def manage(self, function: int, lun: int) -> Request:
        request = Request(lun)
        assert queue_function(self.context, lun, function, 0xFFFFFFFF, 0, self.callback, self._track(request)) == 0
        return request

    def forget(self, victim: Request) -> None:
        """Stops waiting for a command that the target has aborted."""
        self.send()  # Data-Out PDUs in the queue refer to the task.
        if victim.status is None:
            cancel_task(self.context, victim.task)
            self.lost = False
