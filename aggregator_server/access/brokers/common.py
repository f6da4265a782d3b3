"""What both kinds of broker share."""

import signal
from pathlib import Path

import psutil

from heatshift.protocol.messages import MAX_MESSAGE_BYTES

AGGREGATOR_USER = "aggregator"
# The aggregator counts what is a little too large; past this the broker hangs up on the sender.
MAX_PACKET_BYTES = 4 * MAX_MESSAGE_BYTES


def signal_reload(pid_file: Path, program: str) -> bool:
    """Send SIGHUP. Return False if the program is not running here, or is not ours to signal."""
    try:
        process = psutil.Process(int(pid_file.read_text()))
        # After a crash the number may be another program's, which the signal would end.
        if process.name() != program or process.status() == psutil.STATUS_ZOMBIE:
            return False
        process.send_signal(signal.SIGHUP)
    except (OSError, ValueError, psutil.Error):
        return False
    return True
