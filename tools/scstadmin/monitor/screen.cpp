// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/screen.hpp"

#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tools/scstadmin/text.hpp"

namespace scstadmin {

// The alternate screen, without a cursor, and without wrapping: some characters take two columns.
Screen::Screen(Host& host) : host_(host) {
  if (termios modes{}; tcgetattr(STDIN_FILENO, &modes) == 0) {
    saved_ = modes;
    modes.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
    modes.c_cc[VMIN] = 1;
    modes.c_cc[VSUSP] = modes.c_cc[VQUIT] = _POSIX_VDISABLE;  // either would leave these modes to the shell
    tcsetattr(STDIN_FILENO, TCSANOW, &modes);
  }
  host_.print("\x1b[?1049h\x1b[?25l\x1b[?7l");
}

Screen::~Screen() {
  host_.print("\x1b[?7h\x1b[?25h\x1b[?1049l");
  if (saved_) tcsetattr(STDIN_FILENO, TCSANOW, &*saved_);
}

// A serial console does not know its size.
Screen::Size Screen::size() {
  winsize window{};
  const bool known = ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col != 0 && window.ws_row != 0;
  return known ? Size{window.ws_col, window.ws_row} : Size{80, 24};
}

void Screen::draw(const std::vector<std::string>& lines) {
  std::string frame;
  for (size_t row = 0; row < lines.size(); ++row)
    frame += concat("\x1b[", std::to_string(row + 1), "H\x1b[K", lines[row]);
  if (lines.size() < size().rows) frame += concat("\x1b[", std::to_string(lines.size() + 1), "H\x1b[J");
  host_.print(frame);
}

char Screen::read_key(int within_ms) {
  pollfd input{saved_ ? STDIN_FILENO : -1, POLLIN, 0};
  if (poll(&input, 1, within_ms) <= 0) return 0;
  char key = 0;
  return read(STDIN_FILENO, &key, 1) == 1 ? key : 'q';  // the terminal has gone
}

}  // namespace scstadmin
