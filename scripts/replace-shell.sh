# Read by `npm start`. Debian's sh stays between npm and a script, and passes no SIGINT on, so `node` is made to
# take the shell's place. Windows has no such command, and never reads this file: its cmd.exe takes all that stands
# between `set` and `&&` as the value of a variable. To sh, that `set` does no harm.
node() { exec node "$@"; }
