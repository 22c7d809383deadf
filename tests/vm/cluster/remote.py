#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""remote.py ADDRESS PORT: runs each connection's line with _node.sh's functions. Sends the output, then the status."""
import os
import signal
import socket
import sys

SCRIPT = f'. {os.path.dirname(__file__)}/_node.sh; read -r line; (eval "$line") </dev/null; printf "\\0%d\\0" $?'

signal.signal(signal.SIGCHLD, signal.SIG_IGN)
listener = socket.create_server((sys.argv[1], int(sys.argv[2])))
while True:
    with listener.accept()[0] as connection:
        streams = [(os.POSIX_SPAWN_DUP2, connection.fileno(), stream) for stream in range(3)]
        os.posix_spawn("/bin/bash", ["bash", "-c", SCRIPT], os.environ, file_actions=streams,
                       setsigdef=[signal.SIGCHLD, signal.SIGPIPE])
