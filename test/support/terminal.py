"""Runs a command on a pseudo-terminal of 80 x 24, with our input as its keyboard and our output as its screen.

The end of the input closes the terminal. A first argument `detached` is as `setsid` before the command.
The exit status, or minus the signal, goes to standard error.
"""
import fcntl, os, select, struct, subprocess, sys, termios

master, slave = os.openpty()
fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack('4H', 24, 80, 0, 0))
attach = None if sys.argv[1] == 'detached' else lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)
child = subprocess.Popen(sys.argv[2:], stdin=slave, stdout=slave, stderr=slave, start_new_session=True, preexec_fn=attach)
os.close(slave)
try:
    while True:
        source = select.select([master, 0], [], [])[0][0]
        data = os.read(source, 65536)
        if not data:
            break
        os.write(1 if source == master else master, data)
except OSError:
    pass  # The command has closed its side.
else:
    os.close(master)
try:
    print(child.wait(50), file=sys.stderr)
finally:
    child.kill()
